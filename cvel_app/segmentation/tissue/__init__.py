"""Brain and CSF within the cranial cavity, by a model of partial volume. docs/tissue.md gives the reasoning."""

from cvel_app.segmentation.tissue.model import BrainModel

__all__ = ["BrainModel"]
