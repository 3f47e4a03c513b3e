"""Checks of a finished mask against the image, apart from how the mask was made. docs/checks.md lists them."""

from cvel_app.segmentation.checks.inspector import Inspector

__all__ = ["Inspector"]
