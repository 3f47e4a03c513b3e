"""Makes the weights in `resources/models`. `train.py` is its command, and docs/parts.md gives the method."""
