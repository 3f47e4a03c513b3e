"""Jobs on a Dask cluster whose workers see the same files as this machine. Only paths and summary rows travel."""

from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from cvel_app.cli.console import say
from cvel_app.cohort.job import Job, Outcome, Work
from cvel_app.core.errors import CvelError

try:
    from distributed import Client, KilledWorker, as_completed
except ImportError as missing:
    raise CvelError(
        "--scheduler needs Dask. Install CVEL from its source folder with `pip install '.[cluster]'`."
    ) from missing

_SECONDS_TO_CONNECT = 10


class Cluster:
    def __init__(self, client: Any) -> None:
        self._client = client

    def run(self, work: Work, jobs: Sequence[Job]) -> Generator[tuple[Job, Outcome | None], None, None]:
        """Dask moves a job off a worker that dies, and gives it up once it has been on several."""
        futures = self._client.map(work, list(jobs), pure=False)
        job_of = dict(zip(futures, jobs, strict=True))
        for future in as_completed(futures, loop=self._client.loop):
            yield job_of[future], _outcome(future)
            future.release()  # or Dask would run the job again if the worker that holds its answer died


@contextmanager
def connect(address: str) -> Iterator[Cluster]:
    """The cluster at this address, ready for work. Leaving cancels the jobs that it has not begun."""
    try:
        client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise CvelError(f"Cannot reach a Dask scheduler at {address}: {error}") from error
    with client:
        if not client.nthreads():
            say("The cluster has no workers yet. Waiting for one.")
        yield Cluster(client)


def _outcome(future: Any) -> Outcome | None:
    try:
        return future.result()
    except KilledWorker:
        return None
    except (CancelledError, OSError) as error:
        raise CvelError("The connection to the Dask scheduler was lost. Run the command again to resume.") from error
    except Exception as error:  # a job catches its own errors, so the worker could not even begin it
        raise CvelError(f"The Dask cluster cannot run CVEL; install this release on all of it: {error}") from error
