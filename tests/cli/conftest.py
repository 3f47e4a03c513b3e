import pytest

from cvel_app.cli import batch as command
from cvel_app.cli.main import run
from cvel_app.cohort.batch import Batch
from tests.cli.running import Done
from tests.ui.scans import disc, small_phantom, write_picture, write_series


@pytest.fixture
def cvel(capfd, tmp_path, monkeypatch):
    """Runs a command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("CVEL_TRACEBACK", raising=False)

    def typed(*words):
        capfd.readouterr()
        try:
            code = run([str(word) for word in words])
        except SystemExit as stop:
            code = stop.code
        return Done(code, *capfd.readouterr())

    return typed


@pytest.fixture(scope="session")
def phantom():
    return small_phantom()


@pytest.fixture(scope="session")
def head(phantom, tmp_path_factory):
    """A DICOM folder of 13 slices, with a skull defect. Tests must not change it."""
    return write_series(tmp_path_factory.mktemp("scans") / "head", phantom.scan.pixels, phantom.scan.geometry)


@pytest.fixture(scope="session")
def whole_head(tmp_path_factory):
    """Like `head`, from below the skull to above it."""
    scan = small_phantom(range(-90, 91, 12)).scan
    return write_series(tmp_path_factory.mktemp("scans") / "whole", scan.pixels, scan.geometry)


@pytest.fixture
def pictures(tmp_path):
    """Makes a cohort of discs, each larger than the one before, and gives their areas by name."""

    def make(*names):
        (tmp_path / "scans").mkdir(exist_ok=True)
        discs = {name: disc(radius=15 + 4 * place) for place, name in enumerate(names)}
        for name, inside in discs.items():
            write_picture(tmp_path / "picture.png", inside).rename(tmp_path / "scans" / name)
        return {name: inside.sum() for name, inside in discs.items()}

    return make


@pytest.fixture
def after_first_scan(monkeypatch):
    """Has something happen in the middle of a batch."""

    def arrange(action):
        add = Batch.add

        def add_then_act(running, job, outcome):
            monkeypatch.setattr(Batch, "add", add)
            add(running, job, outcome)
            action()

        monkeypatch.setattr(Batch, "add", add_then_act)

    return arrange


class InThisProcess:
    """Stands in for the pool where workers are not the subject, since each takes a second to start."""

    def __init__(self):
        self.given = []

    def run(self, work, jobs):
        for job in jobs:
            self.given.append(job.source.name)
            yield job, work(job)


@pytest.fixture
def batch(cvel, monkeypatch):
    """Runs a batch, and gives how it ended and which scans it worked on."""

    def run(*options):
        workers = InThisProcess()
        monkeypatch.setattr(command, "Pool", lambda _: workers)
        return cvel("batch", "scans", "-o", "out", *options), workers.given

    return run
