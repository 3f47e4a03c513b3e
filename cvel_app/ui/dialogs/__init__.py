"""Dialogs. None blocks: each opens over the window and answers through a callback."""
