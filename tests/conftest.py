from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared_data():
    """The public recordings, which cannot be part of the repository."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the evaluation data is not at ../shared/data")
    return folder
