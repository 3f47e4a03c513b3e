import os
import subprocess
import sys
from collections import Counter
from pathlib import Path

from PySide6.QtCore import QPoint, QUrl
from PySide6.QtWidgets import QMenu, QScrollArea, QTextBrowser, QToolButton

from cvel_app.ui.theme import icon


def test_every_command_is_in_a_menu_and_no_key_serves_two(user):
    listed = {action for menu in user.window.findChildren(QMenu) for action in menu.actions()}
    actions = user.window.commands.actions.values()
    assert [action.objectName() for action in actions if action not in listed] == []
    keys = Counter(keys.toString() for action in actions for keys in action.shortcuts())
    assert [key for key, count in keys.items() if count > 1 or not key] == []
    for button in user.find("toolbar").findChildren(QToolButton):
        if action := button.defaultAction():
            assert action.shortcuts()
            assert not action.icon().pixmap(20).isNull()


def test_a_disabled_command_says_why(user, head_folder):
    user.key("S")
    assert user.window.statusBar().currentMessage() == "Open a scan first."
    user.open(head_folder)
    user.key("Ctrl+E")
    assert user.window.statusBar().currentMessage() == "Segment the scan first."
    assert "Segment the scan first." in user.find("export_mask_tool").toolTip()
    disabled = [action for action in user.window.commands.actions.values() if not action.isEnabled()]
    assert len(disabled) > 10
    assert all(action.statusTip().endswith(".") for action in disabled)


def test_it_fits_a_small_screen_with_the_image_dominant(head):
    head.segment()
    assert head.window.height() == 740  # as it was launched: nothing has stretched it
    head.key("X", "Shift+P", "C")
    head.settle()
    assert all(
        button.isVisible() for button in head.find("toolbar").findChildren(QToolButton) if button.defaultAction()
    )
    smallest = head.window.minimumSizeHint()
    assert smallest.width() <= 1366
    assert smallest.height() <= 700
    head.key("X")
    for title in ("Landmarks", "Pick", "Advanced", "Review"):
        head.tab(title)
        area = head.find("side_panel").currentWidget()
        assert isinstance(area, QScrollArea)
        assert area.horizontalScrollBar().maximum() == area.verticalScrollBar().maximum() == 0
    assert head.view.width() > head.window.width() / 2


def test_icons_have_pixels_of_their_own_at_200_percent(themed):
    assert 40 in [size.width() for size in icon("segment").availableSizes()]


def test_the_layout_is_remembered_and_can_be_reset(head, launch, head_folder):
    usual, handle = head.find("side_panel").width(), head.find("sides").handle(1)
    head.press(handle, QPoint(2, 100))
    head.move(handle, QPoint(62, 100))
    head.release(handle, QPoint(2, 100))
    widened = head.find("side_panel").width()
    assert widened > usual + 40
    head.key("X", "P", "Shift+X", "Ctrl+Q")
    later = launch()
    later.open(head_folder)
    assert later.find("cut_view_0").isVisible()
    assert not later.find("evolution_panel").isVisible()
    assert not later.find("surface_view").isVisible()
    assert later.find("side_panel").width() == widened
    later.menu("reset_layout")
    assert later.find("evolution_panel").isVisible()
    assert later.find("side_panel").width() < widened


def test_help_lists_the_keys_and_says_what_the_program_is_not(user):
    user.key("F1")
    assert "Ctrl+E" in user.expect("keys").findChild(QTextBrowser).toPlainText()
    user.key("Esc")
    user.menu("about")
    assert "not a certified medical device" in user.expect("about").text()


def test_the_window_shows_before_the_heavy_libraries_load_and_quits_while_compiling(tmp_path):
    script = """
import sys
from PySide6.QtCore import QTimer
from cvel_app.ui import app
start = app.MainWindow.start
def started(window, path):
    heavy = {"numba", "scipy", "highdicom"} & set(sys.modules)
    print(window.isVisible(), window.windowTitle(), sorted(heavy), flush=True)
    start(window, path)
    QTimer.singleShot(0, window.close)
app.MainWindow.start = started
sys.exit(app.run_window())
"""
    environment = {**os.environ, "CVEL_STATE_DIR": str(tmp_path), "CVEL_CACHE_DIR": str(tmp_path)}
    ran = subprocess.run(
        [sys.executable, "-c", script],
        env=environment,
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert (ran.returncode, ran.stdout) == (0, "True CVEL[*] []\n")


def test_no_two_entries_of_a_menu_share_a_letter(user):
    for menu in user.window.menuBar().findChildren(QMenu):
        letters = [action.text().partition("&")[2][0].lower() for action in menu.actions() if "&" in action.text()]
        assert len(letters) == len(set(letters)), (menu.title(), letters)


def test_the_guide_opens_with_its_pictures_and_follows_its_links(user):
    user.menu("guide")
    pages = user.find("guide_pages")
    assert pages.isVisible()
    assert pages.toPlainText().startswith("User guide")
    assert 0 < pages.document().resource(2, QUrl("images/window.png")).width() < pages.width()
    pages.anchorClicked.emit(QUrl("https://example.org/method.md"))
    assert pages.toPlainText().startswith("User guide")
    pages.anchorClicked.emit(QUrl("project-files.md#cvels-own-folder"))
    assert pages.textCursor().block().text() == "CVEL's own folder"
    user.find("guide_back").click()
    assert pages.toPlainText().startswith("User guide")
    user.find("guide").close()


def test_a_narrow_window_keeps_every_button_of_the_toolbar(head):
    wide = head.find("tool_brush_tool").width()
    head.window.resize(1000, 700)
    head.settle()
    assert head.find("export_mask_tool").isVisible()
    head.window.resize(1366, 700)
    head.settle()
    assert head.find("tool_brush_tool").width() == wide
