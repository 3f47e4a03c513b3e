"""The panels on both sides of the image."""
