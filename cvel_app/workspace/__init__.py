"""What the user is working on: the scan, landmarks, masks, undo and project files. No Qt."""
