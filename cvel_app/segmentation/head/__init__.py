"""Where the brain is in a head CT or a picture of one. docs/head.md gives the reasoning."""

from cvel_app.segmentation.head.analysis import Head
from cvel_app.segmentation.head.detection import find_head, is_head

__all__ = ["Head", "find_head", "is_head"]
