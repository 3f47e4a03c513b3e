"""A result on paper, as the command line and the window both write it, and the way back from a report."""
