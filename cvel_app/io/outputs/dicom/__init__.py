"""Writing DICOM that is derived from a scan."""
