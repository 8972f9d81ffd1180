"""Collects the engine's updates, and writes power.csv and events.csv.

Columns and names are known only at the end, so rows wait in temporary files and memory stays flat.
"""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
import csv
import io
from typing import BinaryIO

from custom_components.loadprint.engine.updates import PowerUpdate, StepEvent

from .files import spool
from .timeline import ALWAYS_ON, KNOWN, MAINS, Timeline

COPY_BYTES = 1 << 16
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_text(name: str) -> str:
    """Return a cell that a spreadsheet shows instead of evaluating it."""
    return f"'{name}" if name.startswith(FORMULA_STARTS) else name


def _line(*cells: str) -> bytes:
    line = []
    for cell in cells:
        text = io.StringIO()
        # Spreadsheets of many locales split at semicolons, and a formula could begin after one.
        csv.writer(text, quoting=csv.QUOTE_ALL if ";" in cell else csv.QUOTE_MINIMAL).writerow([cell])
        line.append(text.getvalue().removesuffix("\r\n"))
    return (",".join(line) + "\n").encode()


class Results:
    """A row for each update, and a column for each load in the order in which they first drew power."""

    def __init__(self, start: float, cleanup: ExitStack) -> None:
        self.timeline = Timeline(start, spool(cleanup))
        self._power = spool(cleanup)
        self._events = spool(cleanup)
        self._columns: dict[int, int] = {}
        self._cells: list[str] = []
        self._load_cells = ""
        self._ends: list[int] = []  # where in the spool the rows of 0, 1, 2... load columns end
        self._last = PowerUpdate(start, None, 0.0, {})

    def add_power(self, update: PowerUpdate) -> None:
        """Append a row to power.csv."""
        last, self._last = self._last, update
        if update.loads != last.loads:
            self._change_loads(update.time, last.loads, update.loads)
        self.timeline.add(update.time, MAINS, (update.mains or 0.0) - (last.mains or 0.0))
        if (known := update.mains is not None) != (last.mains is not None):
            self.timeline.add(update.time, KNOWN, 1 if known else -1)
        if change := update.always_on * known - last.always_on * (last.mains is not None):
            self.timeline.add(update.time, ALWAYS_ON, change)
        if update.mains is None:
            totals = ",,"
        else:
            other = update.mains - update.always_on - sum(update.loads.values())
            totals = f"{update.mains:z.1f},{update.always_on:z.1f},{other:z.1f}"
        self._power.write(f"{update.time:.3f},{totals}{self._load_cells}\n".encode())

    def _change_loads(self, time: float, before: Mapping[int, float], after: Mapping[int, float]) -> None:
        for load_id in sorted(before.keys() | after.keys()):
            watts = after.get(load_id, 0.0)
            if change := watts - before.get(load_id, 0.0):
                if load_id not in self._columns:
                    self._columns[load_id] = len(self._cells)
                    self._cells.append("")
                    self._ends.append(self._power.tell())
                self._cells[self._columns[load_id]] = f",{watts:z.1f}" if watts else ",0"
                self.timeline.add(time, load_id, change)
        self._load_cells = "".join(self._cells)

    def add_step(self, step: StepEvent) -> None:
        """Append a row to events.csv."""
        var = "" if step.delta_var is None else f"{step.delta_var:z.1f}"
        load_id = "" if step.load_id is None else step.load_id
        self._events.write(f"{step.began:.3f},{step.delta_w:z.1f},{var},{load_id}\n".encode())

    def write_power(self, file: BinaryIO, name_of: Callable[[int], str]) -> None:
        """Write power.csv, with zeros where a load had not been seen yet."""
        ends = [*self._ends, self._power.tell()]
        self._power.seek(0)
        names = (as_text(name_of(load_id)) for load_id in self._columns)
        file.write(_line("time", "mains", "always_on", "other", *names))
        for width, end in enumerate(ends):
            padding = b",0" * (len(self._columns) - width) + b"\n"
            while chunk := self._power.read(min(COPY_BYTES, end - self._power.tell())):
                file.write(chunk.replace(b"\n", padding))

    def write_events(self, file: BinaryIO, name_of: Callable[[int], str]) -> None:
        """Write events.csv."""
        self._events.seek(0)
        endings = {b"\n": b"\n"}
        file.write(_line("time", "delta_w", "delta_var", "appliance"))
        for row in self._events:
            cells, _, load_id = row.rpartition(b",")
            if load_id not in endings:
                endings[load_id] = _line(as_text(name_of(int(load_id))))
            file.write(cells + b"," + endings[load_id])
