import numpy as np
import PIL.Image
import pytest
from PySide6.QtCore import QPoint, QPointF, QRect, QSize, QThread
from PySide6.QtGui import QColor

from cvel_app.imaging.outline import enclosed_area
from cvel_app.samples.shapes import SHAPES
from cvel_app.segmentation.settings import Settings
from cvel_app.solver.parameters import PAPER, Parameters
from cvel_app.ui import theme
from tests.segmentation.cases import dice
from tests.ui import scans
from tests.ui.user import CTRL


@pytest.fixture
def seeded(user, tmp_path):
    """The disc, with a small start contour drawn in it and nothing run yet."""
    user.open(scans.write_picture(tmp_path / "disc.png", scans.disc()))
    user.key("D")
    user.drag_pixels((55, 55), (72, 55), (72, 72), (55, 72))
    return user


def area(user):
    return sum(enclosed_area(line) for line in user.session.viewing.evolving)


def test_a_run_can_be_stepped_resumed_and_paused(seeded):
    for count in (1, 2, 3):
        seeded.click("step_button")
        seeded.until(lambda count=count: seeded.text("run_caption") == f"Paused at iteration {count}")
        assert len(seeded.plotted()) == count
    assert 200 < area(seeded) < 3000
    assert seeded.mask is None
    seeded.key("Space")
    seeded.settle()
    assert dice(seeded.mask, scans.disc()) > 0.98
    assert seeded.text("run_caption") == f"Settled after {len(seeded.plotted())} iterations"
    seeded.key("R", "Space")
    assert seeded.text("run_caption").startswith("Paused")


def test_a_stopped_run_leaves_no_mask(seeded):
    seeded.key(".")
    seeded.until(lambda: seeded.session.viewing.evolving)
    seeded.click("stop_button")
    seeded.settle()
    assert seeded.mask is None
    assert seeded.session.viewing.evolving is None
    assert seeded.window.commands["undo"].text() == "&Undo Draw Start Contour"


def test_the_timeline_scrubs_and_replays_with_a_cursor_in_the_plots(seeded):
    seeded.segment()
    seeded.key("Shift+P")
    slider, plot = seeded.find("timeline"), seeded.find("residual_plot")
    seeded.drag(slider, QPoint(slider.width() - 6, slider.height() // 2), QPoint(50, 5), QPoint(0, 5))
    seeded.settle()
    first = area(seeded)
    stage = seeded.work.outcomes[0].history[5].stage
    pane = plot.panes[stage]
    seeded.click(plot, plot.mapFromScene(pane.getViewBox().mapViewToScene(QPointF(6, -1))))
    assert slider.value() == 5
    assert seeded.find("energy_plot").panes[stage].marker.value() == pane.marker.value() == 6
    assert first < area(seeded) < scans.disc().sum()
    seen = []
    seeded.session.view_changed.connect(lambda: seeded.session.viewing.evolving and seen.append(area(seeded)))
    seeded.click("replay_button")
    seeded.until(lambda: seeded.session.viewing.evolving is None)
    assert len(seen) > 5
    assert seen[-1] == pytest.approx(scans.disc().sum(), rel=0.02)


def test_all_plots_show_the_residuals_in_powers_of_ten(disc):
    plots = [disc.find(name) for name in ("energy_plot", "terms_plot", "residual_plot")]
    assert [plot.isVisible() for plot in plots] == [True, False, False]
    disc.tick("all_plots_box")
    disc.settle()
    assert all(plot.isVisible() for plot in plots)
    residuals = [record.t2 for record in disc.work.outcomes[0].history if record.t2 > 0]
    assert np.allclose(10 ** disc.plotted("residual_plot", "t2"), residuals)


def lines_have(user, colour):
    picture = user.view.grab(QRect(user.at(23.5, 63.5) - QPoint(20, 150), QSize(60, 300))).toImage()
    seen = np.array([picture.pixelColor(x, y).getRgb() for x in range(60) for y in range(300)])
    return (np.abs(seen - QColor(colour).getRgb()).max(axis=1) < 30).sum() > 10


def test_one_key_overlays_the_four_models(disc):
    disc.key("L")
    disc.click_pixel(112, 64)
    disc.key("C")
    disc.settle()
    reaches = {model: np.vstack(run.contours)[:, 0].max() for model, run in disc.session.viewing.comparison.items()}
    assert reaches == pytest.approx({"cv": 103.5, "cve": 103.5, "cvl": 112, "cvel": 112}, abs=1.5)
    assert "1 of 1 landmark missed" in disc.text("figures_cv")
    iterations = len(disc.work.outcomes[0].history)
    assert (
        disc.text("figures_cvel")
        == f"{disc.mask.sum():,} pixels  ·  0 of 1 landmark missed  ·  {iterations} iterations"
    )
    disc.wheel(1200, CTRL, at=disc.at(23.5, 63.5))
    for model, colour in theme.MODEL_COLOURS.items():  # they agree here, and yet each shows
        assert lines_have(disc, colour)
        disc.tick(f"show_{model}")
        assert not lines_have(disc, colour)
    disc.key("C")
    assert disc.session.viewing.comparison is None
    assert not disc.find("model_legend").isVisible()


def test_watching_travels_from_a_circle_and_leaves_the_work_alone(head):
    head.choose("target", "Inside the skull")
    head.key("Shift+S", "E")
    head.click_pixel(80, 80)
    head.settle()
    work = head.work
    head.key(".")
    head.until(lambda: head.session.viewing.evolving)
    assert area(head) < 0.7 * head.mask.sum()
    head.key("Space")
    head.settle()
    assert head.work is work
    energy = head.plotted()
    assert len(energy) > len(work.outcomes[6].history)
    assert energy[-1] < 0.7 * energy[0]
    head.key("Shift+R")  # of the run that was watched
    assert area(head) < 0.7 * head.mask.sum()


def test_watching_leaves_an_opened_mask_as_it_is(disc, tmp_path):
    PIL.Image.fromarray(scans.disc(radius=25)).save(tmp_path / "theirs.png")
    disc.menu("open_mask")
    disc.name_file(tmp_path / "theirs.png")
    disc.key("R")
    disc.settle()
    assert np.array_equal(disc.mask, scans.disc(radius=25))


def test_the_papers_preset_is_offered_and_its_samples_run_as_they_open(disc):
    disc.tab("Advanced")
    disc.choose("preset", "As published")
    assert (disc.work.settings.parameters, disc.work.settings.guided) == (PAPER, False)
    assert "start contour" in disc.notice
    disc.menu("preset_default")
    assert disc.work.settings == Settings("object")
    disc.menu("sample_paper-triangle")
    disc.answer("Discard")
    disc.settle()
    assert disc.work.settings.preset == "paper"
    assert dice(disc.mask, SHAPES["triangle"]().truth) > 0.97


def test_a_late_result_never_lands_on_another_scan(head, gate, tmp_path):
    head.key("S")
    head.until(lambda: gate.waiting)
    head.drop(scans.write_picture(tmp_path / "disc.png", scans.disc()))
    head.answer("Discard")
    gate.set()
    head.settle()
    assert not any(gate.waiting)  # none ran on the GUI thread
    assert head.session.scan.shape == (1, 128, 128)
    assert not head.work.outcomes


def test_a_late_result_lands_on_its_own_slice_only(head, gate):
    head.key("Shift+S")
    head.until(lambda: gate.waiting)
    head.key("Down")
    gate.set()
    head.settle()
    assert set(head.work.outcomes) == {6}
    assert "on 1 of 13 slices" in head.text("volume")


def test_a_series_shows_progress_and_can_be_paused_and_cancelled(head, gate):
    head.key("S")
    head.until(head.find("progress").isVisible)
    head.click("cancel_button")
    head.settle()
    assert not head.work.outcomes
    head.key("S", "Space")
    gate.set()
    head.settle()
    assert set(head.work.outcomes) == {6}
    head.key("Space")
    head.settle()
    assert len(head.work.solved) == 13


def test_closing_during_a_run_is_clean(head, gate):
    head.key("S")
    head.until(lambda: gate.waiting)
    head.key("Ctrl+Q")
    head.answer("Discard")
    assert not head.window.isVisible()
    assert not any(thread.isRunning() for thread in head.window.findChildren(QThread))


def test_flagged_slices_are_listed_marked_and_a_key_away(head, phantom):
    head.segment()
    states = head.find("slice_strip").states()
    assert states["segmented"] == set(range(13))
    assert 8 in states["flagged"]  # the skull defect
    visited = set()
    for _ in states["flagged"]:
        head.key("N")
        visited.add(head.session.index)
        assert head.find("flag_list").currentItem().text().startswith(f"Slice {head.session.index + 1}:")
    assert visited == states["flagged"]


def test_the_measurements_are_those_of_the_mask(head, phantom):
    head.choose("target", "Inside the skull")
    head.segment()

    def number(name):
        return float(head.text(name).split()[0].replace(",", ""))

    volume, mean = (float(text.split()[0].replace(",", "")) for text in head.rows["Inside the skull"])
    assert volume == number("figure_intracranial")
    assert number("figure_area") == pytest.approx(head.mask.sum() * 1.4**2 / 100, abs=0.01)
    assert mean == pytest.approx(phantom.scan.pixels[head.session.summary.mask].mean(), abs=0.1)
    head.tab("Advanced")
    assert head.text("volume").startswith(f"Intracranial {head.find('figure_intracranial').text()}")


def test_a_typed_spacing_turns_pixels_into_millilitres(disc):
    pixels = disc.mask.sum()
    assert disc.rows["Any object"][0] == f"{pixels:,} pixels"
    disc.click("spacing_button")
    disc.key("Ctrl+A")
    disc.type("0.5")
    disc.enter("slice_gap", 4)
    disc.settle()
    assert disc.text("volume") == f"Volume {pixels / 1000:.2f} mL"
    assert disc.view.scale_bar()[1] == "mm"


def test_a_typed_spacing_that_no_scan_can_have_is_not_taken(disc):
    disc.click("spacing_button")
    disc.key("Ctrl+A")
    disc.type("0.5")
    disc.enter("pixel_height", 500)
    disc.settle()
    assert disc.session.work.recipe.spacing.pixel is None


def test_no_brain_is_said_and_nothing_is_invented(user, phantom, tmp_path):
    hollow = np.where(phantom.scan.pixels < 200, -1000, phantom.scan.pixels)
    user.open(scans.write_series(tmp_path / "hollow", hollow, phantom.scan.geometry))
    user.choose("target", "Brain")
    user.segment()
    assert "no brain" in user.notice.lower()
    assert not user.work.masked
    assert not user.find("export_mask_tool").isEnabled()


def test_parameters_are_checked_saved_as_presets_and_reset(disc, launch, tmp_path):
    disc.tab("Advanced")
    assert "curvature" in disc.find("parameter_b").toolTip()
    disc.enter("parameter_epsilon", 0)
    assert "above 0" in disc.window.statusBar().currentMessage()
    assert disc.find("parameter_epsilon").value() == Parameters().epsilon
    disc.enter("parameter_b", 25)
    disc.click("save_preset_button")
    disc.type("Round")
    disc.key("Return")
    disc.click("reset_parameters_button")
    assert disc.work.settings.parameters == Parameters()
    other = launch()
    other.open(tmp_path / "disc.png")
    other.tab("Advanced")
    other.choose("preset", "Round")
    assert other.work.settings.parameters == Parameters(b=25)
    other.click("delete_preset_button")
    assert other.find("preset").count() == 2
