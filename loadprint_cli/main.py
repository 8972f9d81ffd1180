"""The `loadprint` command."""

import argparse
from collections.abc import Iterator
import csv
import gzip
from itertools import islice
import json
from pathlib import Path
import tempfile

import numpy as np

from custom_components.loadprint.engine import Engine, Settings
from custom_components.loadprint.engine.blocks import PowerBlock, WaveformBlock
from custom_components.loadprint.engine.errors import NothingToLearnError
from custom_components.loadprint.engine.updates import PowerUpdate, StepEvent, Update

from .results import EventTable, PowerTable


def _blocks(path: Path) -> Iterator[tuple[PowerBlock | WaveformBlock, float]]:
    if path.suffix == ".wav":
        with path.open("rb") as file:
            head = file.read(200)
            rate = int.from_bytes(head[24:28], "little")
            file.seek(head.index(b"data") + 8)
            done = 0
            while data := file.read(8 << 17):
                frames = np.frombuffer(data, "<f4").reshape(-1, 2)
                block = WaveformBlock(done / rate, rate, frames[:, 0], frames[:, 1])
                done += len(frames)
                yield block, done / rate
        return
    with gzip.open(path, "rt") if path.suffix == ".gz" else path.open() as text:
        next(text)
        while lines := list(islice(text, 20000)):
            rows = np.loadtxt(lines, delimiter=",", ndmin=2)
            yield PowerBlock(rows[:, 0].copy(), rows[:, 1].copy()), rows[-1, 0]


def main() -> None:
    """Run the command."""
    parser = argparse.ArgumentParser(prog="loadprint")
    replay = parser.add_subparsers(required=True).add_parser("replay")
    replay.add_argument("input", type=Path)
    replay.add_argument("--out", type=Path, required=True)
    for flag in ("--labels", "--library", "--save-library"):
        replay.add_argument(flag, type=Path)
    replay.add_argument("--detector", default=Settings().detector)
    replay.add_argument("--smallest-load", type=float, default=Settings().smallest_load)
    args = parser.parse_args()
    engine = Engine(Settings(args.detector, args.smallest_load))
    if args.library:
        engine.import_library(json.loads(args.library.read_text()))
    rows = list(csv.reader(args.labels.read_text().splitlines()))[1:] if args.labels else []
    labels = sorted(((name, float(start), float(end)) for name, start, end in rows), key=lambda r: -r[2])
    args.out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryFile() as power_spool, tempfile.TemporaryFile() as event_spool:
        power, events = PowerTable(power_spool), EventTable(event_spool)

        def record(updates: list[Update]) -> None:
            for update in updates:
                if isinstance(update, PowerUpdate):
                    power.add(update)
                elif isinstance(update, StepEvent):
                    events.add(update)

        for block, end in _blocks(args.input):
            while labels and labels[-1][2] <= end:
                try:
                    engine.teach(*labels.pop())
                except NothingToLearnError as error:
                    print(error)
            record(engine.feed(block))
        record(engine.interrupt())
        names = {load.id: load.state.name for load in engine.loads()}
        for table, name in ((power, "power.csv"), (events, "events.csv")):
            table.write(args.out / name, lambda load_id: names.get(load_id) or f"unknown_{load_id}")
    if args.save_library:
        args.save_library.write_text(json.dumps(engine.export_library()))
