"""The formats of landmark files."""
