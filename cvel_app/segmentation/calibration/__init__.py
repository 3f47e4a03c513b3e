"""From any scan to a head in HU and mm, or to a refusal. docs/scans.md gives the reasoning.

A reading of the scan is borne out by finding a cranial cavity in it, so this package calls on `cavity`.
"""

from cvel_app.segmentation.calibration.detection import find_head, head_verdict, is_head
from cvel_app.segmentation.calibration.head import Head
from cvel_app.segmentation.calibration.verdict import Verdict

__all__ = ["Head", "Verdict", "find_head", "head_verdict", "is_head"]
