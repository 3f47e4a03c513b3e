"""The report that a person reads: one page of A4."""
