"""The work on a scan, its edits and their undo, and the engine that keeps its masks current."""
