"""The segmentation's speed beside its peers."""

import itertools

import numpy as np
from scipy import ndimage

import cvel_app
from cvel_app.segmentation.anatomy import Anatomy
from cvel_app.segmentation.calibration import find_head
from cvel_app.segmentation.segmenter import Segmenter
from cvel_app.segmentation.settings import Settings
from cvel_app.solver.admm import Admm, Problem
from tests.benchmarks import peers
from tests.benchmarks.timing import median_ms, report, seconds
from tests.head_series import SLICE
from tests.segmentation import bleeding
from tests.segmentation.cases import dice

RIGHT, DISC_RADIUS = 0.99, 120


def disc_in(mask):
    """A level set round the mask's centroid."""
    return DISC_RADIUS - np.hypot(*(np.indices(mask.shape).T - ndimage.center_of_mass(mask)).T)


def beside_peers(scan):
    image = scan.pixels[SLICE]
    truth, band = peers.thresholded(image), peers.soft_tissue(image).astype(np.float32)
    start = disc_in(truth)
    tuned = [_tuned(name, peer, band, start, truth) for name, peer in peers.PEERS.items()]
    fastest = min(tuned, key=lambda pair: pair[0])[1]
    one = cvel_app.Scan(image[None], hounsfield=True, spacing=scan.spacing)
    for title, begin, least in (("automatic start", None, 10), ("the peers' disc", start > 0, 7)):

        def work(begin=begin):
            return cvel_app.segment(one, "intracranial", start=begin).mask[0]

        # Turn by turn, since the speed of a shared machine drifts by the second.
        turns = np.array([(median_ms(fastest, 1), median_ms(work, 7)) for _ in range(31)])
        ours, ratio, accuracy = np.median(turns[:, 1]), np.median(turns[:, 0] / turns[:, 1]), dice(work(), truth)
        report(f"CVEL from {title}", ours, "ms", note=f"Dice {accuracy:.4f}")
        beside = f"which then took {np.median(turns[:, 0]):.0f} ms"
        yield report("  times as fast as the fastest peer", ratio, "x", least=least, note=beside) and accuracy >= RIGHT


def _tuned(name, peer, band, start, truth):
    """The peer's time at its fewest iterations, and that call."""

    def accuracy(iterations):
        return dice(peers.piece_at_start(peer(band, start, iterations), start), truth)

    iterations = peers.fewest_iterations(lambda count: accuracy(count) >= RIGHT)
    time, reached = median_ms(lambda: peer(band, start, iterations)), accuracy(iterations)
    report(f"{name}, {iterations} iterations", time, "ms", note=f"Dice {reached:.4f}")
    return time if reached >= RIGHT else np.inf, lambda: peer(band, start, iterations)


def landmark_moved(scan):
    """Three landmarks well inside the skull, the middle one dragged round a circle."""
    for target in ("intracranial", "brain"):
        segmenter, turns, missed = Segmenter(scan, Settings(target)), itertools.count(), []

        def drag(segmenter=segmenter, turns=turns, missed=missed):
            angle = next(turns) / 7
            points = [(372, 200), (385 + 12 * np.cos(angle), 250 + 12 * np.sin(angle)), (380, 300)]
            missed.extend(segmenter.solve(SLICE, cvel_app.Landmarks({SLICE: points})).missed)

        slow = 1000 * np.percentile(seconds(drag, 200), 95)
        yield report(f"One landmark moved, {target}, 95th percentile", slow, "ms", 33, note=f"{len(missed)} missed")


def lesion_clicked():
    """On the phantom's collection: one of six landmarks dragged, and a seed grown through the slices."""
    truth = bleeding.phantom().extra_axial_bleed
    index, turns = bleeding.widest(truth), itertools.count()
    ring, seed = bleeding.round_it(truth[index], 6), bleeding.deepest(truth[index])
    segmenter = bleeding.segmenter("lesion")

    def drag():
        moved = ring + np.outer(np.arange(6) == 1, [3 * np.cos(angle := next(turns) / 7), 3 * np.sin(angle)])
        segmenter.solve(index, cvel_app.Landmarks({index: moved}))

    def grow():
        bleeding.segmenter("lesion", cvel_app.Landmarks({index: [seed]})).run(cvel_app.Landmarks())

    yield report("One landmark moved, lesion, 95th percentile", 1000 * np.percentile(seconds(drag, 200), 95), "ms", 33)
    yield report("A seed grown into a lesion", median_ms(grow), "ms", 1000)


def parts_added(scan):
    """What blood and the ventricles add to a head's mask and volumes, against the same with neither looked for."""

    def work(*unsought):
        anatomy = Anatomy(find_head(scan))
        vars(anatomy).update(dict.fromkeys(unsought))
        if "blood" in unsought:
            vars(anatomy)["why_no_blood"] = ""
        return Segmenter(scan, Settings("brain"), anatomy=anatomy).run(cvel_app.Landmarks()).volumes

    ways = (lambda: work("blood", "ventricles"), lambda: work("ventricles"), work)
    added = np.median(np.diff([[median_ms(way, 1) for way in ways] for _ in range(5)]), axis=0)
    for name, time in zip(("blood", "the ventricles"), added, strict=True):
        yield report(f"Looking for {name} adds", time, "ms", 300)


def whole_head(scan):
    ways = lambda: [peers.thresholded(image) for image in scan.pixels], lambda: cvel_app.segment(scan, "brain")
    turns = np.array([[median_ms(way, 1) for way in ways] for _ in range(9)])
    (baseline, ours), volume = np.median(turns, axis=0), cvel_app.segment(scan).measurements.volume_ml
    report("SciPy threshold, opening, labelling and hole fill, 28 slices", baseline, "ms")
    report("CVEL, 28 slices, brain", ours, "ms", note=f"{volume:.0f} mL")
    report("  times the baseline", np.median(turns[:, 1] / turns[:, 0]), "x")


def bandwidth():
    """One iteration on every pixel of 512 x 512, beside reading and writing its 15 state fields once."""
    level = (150 - np.hypot(*(np.indices((512, 512)) - 256))).astype(np.float32)
    fields, never_stops = np.ones((15, 512, 512), np.float32), cvel_app.Parameters(tolerance=0)
    limit = median_ms(lambda: np.negative(fields, out=fields), 101)
    report("Reading and writing 15 fields of 512 x 512", limit, "ms")
    for title, banded in (("every pixel", False), ("the band", True)):
        admm = Admm(Problem((level > 0).astype(np.float32), banded=banded), level.clip(-4, 4), never_stops)
        step, share = median_ms(admm.step, 101), (abs(level) < admm.weights.radius).mean()
        report(f"One iteration on {title}", step, "ms", note=f"{share:.0%} of the pixels, {step / limit / share:.0f} x")
