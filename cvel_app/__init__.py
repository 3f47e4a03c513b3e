"""CVEL: brain segmentation in head CT, corrected with a few landmarks."""
