"""A lesion from seeds or landmarks, as a local two-phase problem. docs/lesions.md gives the method.

Its steps work on a `Patch`, in mm. Images are in HU on a head, and otherwise in the scan's own values.
"""
