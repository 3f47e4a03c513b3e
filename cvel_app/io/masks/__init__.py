"""Opening a mask from a file, and placing it on a scan."""
