"""Writing masks and pictures: one writer for each format."""
