"""Writes power.csv and events.csv.

Columns and names are known only at the end, so rows wait in temporary files and memory stays flat.
"""

from collections.abc import Callable, Mapping
import csv
import io
from pathlib import Path
from typing import BinaryIO

from custom_components.loadprint.engine.updates import PowerUpdate, StepEvent

COPY_BYTES = 1 << 16
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_text(name: str) -> str:
    """Return a cell that a spreadsheet shows instead of evaluating it."""
    return f"'{name}" if name.startswith(FORMULA_STARTS) else name


def _line(*cells: str) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerow(cells)
    return text.getvalue().removesuffix("\r\n").encode() + b"\n"


class PowerTable:
    """One row per update, and one column per load in the order in which they first drew power."""

    def __init__(self, spool: BinaryIO) -> None:
        self._spool = spool
        self._columns: dict[int, int] = {}
        self._cells: list[str] = []
        self._loads: Mapping[int, float] = {}
        self._load_cells = ""
        self._ends: list[int] = []  # where in the spool the rows of 0, 1, 2... load columns end

    def add(self, update: PowerUpdate) -> None:
        """Append a row."""
        if update.loads != self._loads:
            self._change_loads(update.loads)
        if update.mains is None:
            totals = ",,"
        else:
            other = update.mains - update.always_on - sum(update.loads.values())
            totals = f"{update.mains:z.1f},{update.always_on:z.1f},{other:z.1f}"
        self._spool.write(f"{update.time:.3f},{totals}{self._load_cells}\n".encode())

    def _change_loads(self, loads: Mapping[int, float]) -> None:
        for load_id in self._loads.keys() - loads.keys():
            self._cells[self._columns[load_id]] = ",0"
        for load_id, watts in loads.items():
            if load_id not in self._columns:
                self._columns[load_id] = len(self._cells)
                self._cells.append("")
                self._ends.append(self._spool.tell())
            if watts != self._loads.get(load_id):
                self._cells[self._columns[load_id]] = f",{watts:z.1f}"
        self._loads = loads
        self._load_cells = "".join(self._cells)

    def write(self, path: Path, name_of: Callable[[int], str]) -> None:
        """Write the table, with zeros where a load had not been seen yet."""
        ends = [*self._ends, self._spool.tell()]
        self._spool.seek(0)
        with path.open("wb") as file:
            names = (as_text(name_of(load_id)) for load_id in self._columns)
            file.write(_line("time", "mains", "always_on", "other", *names))
            for width, end in enumerate(ends):
                padding = b",0" * (len(self._columns) - width) + b"\n"
                while chunk := self._spool.read(min(COPY_BYTES, end - self._spool.tell())):
                    file.write(chunk.replace(b"\n", padding))


class EventTable:
    """One row per step."""

    def __init__(self, spool: BinaryIO) -> None:
        self._spool = spool

    def add(self, step: StepEvent) -> None:
        """Append a row."""
        var = "" if step.delta_var is None else f"{step.delta_var:z.1f}"
        load_id = "" if step.load_id is None else step.load_id
        self._spool.write(f"{step.began:.3f},{step.delta_w:z.1f},{var},{load_id}\n".encode())

    def write(self, path: Path, name_of: Callable[[int], str]) -> None:
        """Write the table, with each load's final name."""
        self._spool.seek(0)
        endings = {b"\n": b"\n"}
        with path.open("wb") as file:
            file.write(_line("time", "delta_w", "delta_var", "appliance"))
            for row in self._spool:
                cells, _, load_id = row.rpartition(b",")
                if load_id not in endings:
                    endings[load_id] = _line(as_text(name_of(int(load_id))))
                file.write(cells + b"," + endings[load_id])
