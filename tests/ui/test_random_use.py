"""A seeded random user, who seldom waits for the solver."""

import random
from collections import Counter

import numpy as np
from PySide6.QtCore import QPoint

from cvel_app.segmentation.segmenter import Segmenter
from tests.ui import scans


class Monkey:
    def __init__(self, user, paths, seed):
        self.user, self.paths, self.random = user, paths, random.Random(seed)

    def point(self):
        return [self.random.uniform(0.15, 0.85) * side for side in self.user.session.scan.shape[:0:-1]]

    def open(self):
        self.user.drop(self.random.choice(self.paths))
        before = self.user.session.is_open and self.user.session.workspace
        self.user.until(
            lambda: self.user.dialog or (self.user.session.is_open and self.user.session.workspace) is not before
        )

    def close(self):
        self.user.key("Ctrl+W")

    def scroll(self):
        self.user.wheel(self.random.choice([-240, -120, 120, 240]))

    def add(self):
        self.user.key("L")
        self.user.click_pixel(*self.point())

    def drag(self):
        self.user.key(self.random.choice("LV"))
        self.user.drag_pixels(self.random.choice([*self.user.points, self.point()]), self.point(), self.point())

    def delete(self):
        self.user.key("Ctrl+A", "Del")

    def draw(self):
        self.user.key(self.random.choice("BEDAU"))
        self.user.drag_pixels(self.point(), self.point(), self.point())

    def mend(self):
        self.user.key(self.random.choice("GH"))
        if self.random.random() < 0.3:
            self.user.tick("pieces_in_3d")
        self.user.click_pixel(*self.point())
        self.user.key(*self.random.choice([[], [], ["Shift+G"], ["Ctrl+Shift+Up"], ["Ctrl+Shift+Down"]]))

    def across(self):
        """Any tool, in a coronal, sagittal or 3-D view."""
        self.user.key(*["X"] * (not self.user.session.viewing.show_planes), self.random.choice("WLLVBEAGHU"))
        view = self.user.find(self.random.choice(["cut_view_0", "cut_view_1", "surface_view"]))
        if view.isVisible():
            places = [
                QPoint(*(round(self.random.uniform(0.3, 0.7) * side) for side in view.size().toTuple())) for _ in "ab"
            ]
            self.user.click(view, places[0])
            self.user.drag(view, *places)

    def lesion(self):
        if len(self.user.session.document.structures) < 3 or self.random.random() < 0.2:
            self.user.key("Shift+L")
        self.user.key(self.random.choice("QQL"))
        self.user.click_pixel(*self.point())

    def switch(self):
        self.user.click_row(self.random.choice(list(self.user.rows)[:4]), box=self.random.random() < 0.3)
        if self.random.random() < 0.3 and self.user.work.target == "lesion":
            self.user.click("delete_lesion_button")

    def review(self):
        self.user.key("N", "K")

    def tune(self):
        self.user.menu(
            self.random.choice(["model_cv", "model_cvl", "model_cvel", "target_intracranial", "target_object"])
        )

    def run(self):
        self.user.key(self.random.choice(["S", "S", "Shift+S", "R", "."]))

    def stop(self):
        self.user.key(self.random.choice(["Esc", "Space"]))

    def undo(self):
        self.user.key(*[self.random.choice(["Ctrl+Z", "Ctrl+Z", "Ctrl+Y"])] * self.random.randint(1, 3))

    def look(self):
        self.user.key(
            self.random.choice(["X", "P", "C", "N", "I", "Shift+R", "O", "Shift+M", "Shift+P", "Shift+X", "T"])
        )


WEIGHTS = {"open": 1, "close": 0.5, "scroll": 6, "add": 4, "drag": 3, "delete": 1, "draw": 2}
WEIGHTS |= {"tune": 1, "run": 4, "stop": 2, "undo": 4, "look": 3, "mend": 3, "across": 3, "review": 1}
WEIGHTS |= {"lesion": 2, "switch": 3}


def check_masks(user, checked):
    """Every mask that claims to be current is what a new solver gives for the present scan, landmarks and settings."""
    for structure in user.session.document:
        check_work(user, structure.work, checked)


def check_work(user, work, checked):
    fresh = [(index, work.outcomes[index], work.recipe) for index in work.outcomes.keys() - work.pending]
    if fresh := [claim for claim in fresh if claim not in checked]:
        segmenter = Segmenter(user.session.scan, work.settings, seeds=work.seeds)
        for index, outcome, recipe in fresh:
            expected = segmenter.solve(index, recipe.landmarks, recipe.start_on(index)).mask
            assert np.array_equal(outcome.mask.unpacked(), expected), f"slice {index} is stale"
        checked.update(fresh)


def check_labels(user):
    """The CSF on show is that of the present masks."""
    document, tissue = user.session.document, user.session.tissue
    assert tissue.document.has_masks_of(document)
    if tissue.volumes is not None:
        segmenter = Segmenter(user.session.scan, document.main.settings)
        for index in document.main.masked:
            expected = segmenter.compartments(index, document.main.mask_on(index), document.parts_on(index))
            assert np.array_equal(tissue.labels[index] == 2, expected.labels == 2)


def check_summaries(user):
    """Each structure is shown with its present mask, less what a lesion or another part has taken."""
    main, *parts = (structures := user.session.document.structures)
    taken = np.zeros(user.session.scan.shape, bool)
    for key in (*sorted(parts, key=lambda key: structures[key].target != "lesion"), main):
        work, own = structures[key].work, np.zeros_like(taken)
        for index in work.masked:
            own[index] = work.mask_on(index)
        assert np.array_equal(
            user.session.summaries.final[key].mask, own if work.target == "intracranial" else own & ~taken
        )
        taken |= own


def let_it_finish(user):
    """A watched slice and the rest of the series can each be paused."""
    pause = user.window.commands["pause"]
    for _ in range(3):
        user.window.commands.refresh()
        user.key(*["Space"] * pause.isChecked())
        user.until(lambda: pause.isChecked() or not user.session.jobs.busy)
    user.settle()


def test_500_random_actions_leave_no_error_and_no_stale_mask(user, tmp_path):
    first, second = scans.small_phantom([-20, -5, 10, 25, 40]).scan, scans.small_phantom([-30, -10, 0, 20, 30], 10).scan
    paths = [
        scans.write_series(tmp_path / name, scan.pixels, scan.geometry) for name, scan in (("a", first), ("b", second))
    ]
    monkey = Monkey(user, [*paths, scans.write_picture(tmp_path / "disc.png", scans.disc())], seed=7)
    done, checked = Counter(), set()
    for number in range(500):
        action = monkey.random.choices(list(WEIGHTS), list(WEIGHTS.values()))[0] if user.session.is_open else "open"
        getattr(monkey, action)()
        done[action] += 1
        if user.dialog is not None:
            user.answer("Discard")
        if user.session.is_open and number % 2:
            check_masks(user, checked)
        if user.session.is_open and number % 20 == 19:
            let_it_finish(user)
            check_masks(user, checked)
            assert not user.session.document.pending
            check_summaries(user)
            check_labels(user)
            user.key("S")  # so that the next actions have masks to make stale
            let_it_finish(user)
            check_masks(user, checked)
    assert set(done) == set(WEIGHTS)
    assert len(checked) > 100
