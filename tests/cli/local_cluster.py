"""A real Dask cluster for the tests and the benchmark: worker processes, on loopback, with no dashboard."""

import logging

from distributed import LocalCluster


def local_cluster(workers):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # its health page, off the fixed port
        silence_logs=logging.CRITICAL,
        env={"CVEL_THREADS": "1"},
    )
