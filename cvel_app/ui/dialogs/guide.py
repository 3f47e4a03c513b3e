"""The manual, read from the program's own files."""

import re

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QImage, QTextCursor, QTextDocument
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QTextBrowser, QVBoxLayout, QWidget

from cvel_app.core.resources import manual_path

_SIZE = 900, 680
_PICTURE_WIDTH = 820


def show_guide(parent: QWidget) -> None:
    """It is not modal, so that it can lie beside the work."""
    dialog = parent.findChild(QDialog, "guide") or _guide(parent)
    dialog.show()
    dialog.raise_()


class _Pages(QTextBrowser):
    def loadResource(self, kind: int, name: QUrl | str) -> object:
        if kind != QTextDocument.ResourceType.ImageResource.value:
            return super().loadResource(kind, name)
        picture, ratio = QImage(str(manual_path(f"images/{QUrl(name).fileName()}"))), self.devicePixelRatioF()
        if picture.width() > _PICTURE_WIDTH:
            picture = picture.scaledToWidth(round(_PICTURE_WIDTH * ratio), Qt.TransformationMode.SmoothTransformation)
            picture.setDevicePixelRatio(ratio)
        return picture

    def follow(self, link: QUrl) -> None:
        """Only to the manual's own pages: the guide never goes to the network."""
        page = manual_path(link.fileName() or self.source().fileName())
        if link.isRelative() and page.suffix == ".md" and page.is_file():
            self.setSource(QUrl.fromLocalFile(page), QTextDocument.ResourceType.MarkdownResource)
            self._scroll_to(link.fragment())

    def _scroll_to(self, anchor: str) -> None:
        """Qt gives Markdown's headings no anchors."""
        block = self.document().begin()
        while anchor and block.isValid():
            name = re.sub(r"[^\w\- ]", "", block.text().lower()).replace(" ", "-")
            if block.blockFormat().headingLevel() and name == anchor:
                self.moveCursor(QTextCursor.MoveOperation.End)
                self.setTextCursor(QTextCursor(block))
                return
            block = block.next()


def _guide(parent: QWidget) -> QDialog:
    dialog, pages = QDialog(parent), _Pages()
    dialog.setObjectName("guide")
    dialog.setWindowTitle("User Guide")
    dialog.resize(*_SIZE)
    pages.setObjectName("guide_pages")
    pages.setOpenLinks(False)
    pages.document().setDocumentMargin(14)
    pages.anchorClicked.connect(pages.follow)
    pages.follow(QUrl("user-guide.md"))
    buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
    back = buttons.addButton("Back", QDialogButtonBox.ButtonRole.ResetRole)
    back.setObjectName("guide_back")
    back.setEnabled(False)
    back.setAutoDefault(False)
    back.clicked.connect(pages.backward)
    pages.backwardAvailable.connect(back.setEnabled)
    buttons.rejected.connect(dialog.reject)
    layout = QVBoxLayout(dialog)
    layout.addWidget(pages)
    layout.addWidget(buttons)
    return dialog
