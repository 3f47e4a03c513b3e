"""Reading scans: one reader for each format."""
