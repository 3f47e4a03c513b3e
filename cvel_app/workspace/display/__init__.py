"""How the work is shown, free of Qt: captions, window and level, and reformatted planes."""
