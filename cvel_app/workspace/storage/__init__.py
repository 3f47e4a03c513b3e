"""What outlives the window: projects, preferences and the log of errors."""
