"""The program's name and release number, kept here so that any layer can record them."""

VERSION = "1.0.0"
MAKER = "CVEL"  # marks our own exports, so that one saved beside its scan is never taken for the scan
DISCLAIMER = "Research software, not a certified medical device."
