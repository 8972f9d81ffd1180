"""Shows how far a replay has come."""

import math
import sys
from time import monotonic
from typing import Self

TERMINAL_SECONDS = 0.2
LOG_SECONDS = 5.0


class Progress:
    """One line that changes on a terminal; elsewhere a new line every few seconds."""

    def __init__(self, what: str) -> None:
        self._what = what
        self._on_terminal = sys.stderr.isatty()
        self._shown_at = -math.inf

    def show(self, share: float) -> None:
        """Report the share that is done, unless the last report is recent."""
        pause = TERMINAL_SECONDS if self._on_terminal else LOG_SECONDS
        if share >= 1 or monotonic() - self._shown_at >= pause:
            self._shown_at = monotonic()
            line = f"{self._what}: {math.floor(share * 100)} %"
            print(f"\r{line}" if self._on_terminal else f"{line}\n", end="", file=sys.stderr, flush=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._on_terminal and self._shown_at > -math.inf:
            print(file=sys.stderr)
