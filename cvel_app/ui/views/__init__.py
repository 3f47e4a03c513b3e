"""The image views, and the strip beneath them."""
