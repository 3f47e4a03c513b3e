"""The scan that a build or an installation must segment."""

import pytest

from tests.head_series import head_folder


@pytest.fixture(scope="session")
def head():
    with head_folder() as folder:
        yield folder
