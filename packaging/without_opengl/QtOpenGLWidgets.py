"""In the folder build, gives pyqtgraph the class that it derives from as it is imported."""

from PySide6.QtWidgets import QWidget


class QOpenGLWidget(QWidget):
    def __init__(self, *arguments: object) -> None:
        raise RuntimeError("This build holds no OpenGL bindings: see packaging/contents.py.")
