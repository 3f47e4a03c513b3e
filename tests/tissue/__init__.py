"""Brain and CSF, their volumes and their labels."""
