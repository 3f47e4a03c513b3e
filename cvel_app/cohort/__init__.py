"""A folder of scans and the folder of their results: making them, reviewing them, and the table of their figures."""
