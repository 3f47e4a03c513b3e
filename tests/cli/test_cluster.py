"""`cvel batch --scheduler`, on a cluster that these tests start."""

import os
import signal
import socket
import sys

import pytest

from cvel_app.cli import cluster as cluster_module
from cvel_app.cohort import batch
from tests.cli.faults import dying_on_poison
from tests.cli.local_cluster import local_cluster
from tests.cli.running import assert_cohort_done, assert_refused, contents

BATCH = ("batch", "scans", "-o", "out", "--scheduler")


@pytest.fixture
def cluster():
    with local_cluster(2) as started:
        yield started


def test_a_worker_killed_in_mid_run_costs_no_scan(cluster, cvel, pictures, tmp_path, after_first_scan):
    areas = pictures(*(f"{number}.png" for number in range(10)))
    killed = []

    def kill_a_busy_worker():
        busy = max(cluster.scheduler.workers.values(), key=lambda worker: len(worker.processing))
        killed.append((busy.address, len(busy.processing)))
        os.kill(cluster.workers[busy.name].pid, getattr(signal, "SIGKILL", signal.SIGTERM))

    after_first_scan(kill_a_busy_worker)
    done = cvel(*BATCH, cluster.scheduler_address)
    assert done.code == 0, done.err
    [(address, jobs_lost)] = killed
    assert jobs_lost > 0
    assert address not in cluster.scheduler.workers
    assert_cohort_done(tmp_path / "out", areas)

    assert cvel("batch", "scans", "-o", "local").code == 0
    assert contents(tmp_path / "out") == contents(tmp_path / "local")
    assert "Done earlier: 10 of 10" in cvel(*BATCH, cluster.scheduler_address).err


def test_a_scan_that_kills_every_worker_it_meets_fails_alone(cluster, cvel, pictures, tmp_path, monkeypatch):
    areas = pictures("a.png", "b-poison.png", "c.png", "d.png")
    monkeypatch.setattr(batch, "segment_scan", dying_on_poison)
    monkeypatch.setattr(cluster.scheduler, "allowed_failures", 0)  # so that its neighbours are given up with it
    assert_refused(cvel(*BATCH, cluster.scheduler_address), "b-poison.png: Its worker died")
    del areas["b-poison.png"]
    assert_cohort_done(tmp_path / "out", areas)


def test_a_scheduler_that_does_not_answer_is_named(cvel, pictures, tmp_path, monkeypatch):
    pictures("a.png")
    monkeypatch.setattr(cluster_module, "_SECONDS_TO_CONNECT", 0.5)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert_refused(cvel(*BATCH, address), f"Cannot reach a Dask scheduler at {address}")
    assert not (tmp_path / "out").exists()


def test_without_dask_the_extra_is_named(cvel, pictures, monkeypatch):
    pictures("a.png")
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, cluster_module.__name__)
    assert_refused(cvel(*BATCH, "unused"), "[cluster]")
