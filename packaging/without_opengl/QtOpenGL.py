"""In the folder build, takes the place of 9 MB of bindings that pyqtgraph imports and CVEL never draws with."""
