"""Landmark sets, in CVEL's formats and those of other programs."""
