"""Temporary files, and writing that leaves either the old file or the whole new one."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
import os
from pathlib import Path
import tempfile
from typing import BinaryIO


def spool(cleanup: ExitStack) -> BinaryIO:
    """Return a temporary file that lasts as long as `cleanup`."""
    return cleanup.enter_context(tempfile.TemporaryFile())


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Yield a file that takes the place of `path` once it is complete."""
    path = path.resolve()
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with draft.open("wb") as file:
            yield file
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
