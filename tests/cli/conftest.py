from contextlib import ExitStack

import numpy as np
import pytest

from loadprint_cli.readers.base import Hints
from loadprint_cli.readers.power import read_power


def read_rows(path, **hints):
    """Return the recording, and its rows of time, watts of each phase and var."""
    with ExitStack() as cleanup:
        recording = read_power(path, Hints(**hints), cleanup)
        rows = [
            np.column_stack([b.time, b.watts, *([] if b.var is None else [b.var])]) for b in recording.blocks
        ]
    return recording, np.concatenate(rows)


@pytest.fixture
def save(tmp_path):
    def save(content, name="input.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture(params=["whole", "in pieces"])
def any_piece_size(request, monkeypatch):
    """Put the seams between pieces of text and between blocks of rows inside small files too."""
    if request.param == "in pieces":
        monkeypatch.setattr("loadprint_cli.readers.text.PIECE_BYTES", 22)
        monkeypatch.setattr("loadprint_cli.readers.series.BLOCK_ROWS", 2)
