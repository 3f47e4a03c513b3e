"""What the commands do: each controller joins one part of the workspace to threads and dialogs."""
