"""Prints the tables of docs/accuracy.md: `python -m benchmarks.accuracy DATA`.

Every case goes through the `loadprint replay` command, with its defaults, and then through the scorer.
"""

import argparse
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
import json
from pathlib import Path
from statistics import fmean
import subprocess
import sys
import tempfile
from typing import Any

from . import cases
from .rotations import SHARES, rotated

SEEDS = range(1, 6)
SUPPLIES = [(50, 3906), (50, 3000), (60, 3906), (60, 3000)]
MIX_SCORES = [
    "event_f1",
    "identified_100w_up",
    "identified_15_to_100w",
    "strangers_left_unnamed",
    "energy_f1",
]

type Scores = dict[str, Any]


def replay(data: Path, case: Path, *, taught: bool) -> Scores:
    """Replay a case and score it."""
    source = case / json.loads((case / "case.json").read_text())["input"]
    labels = ["--labels", case / "labels.csv"] if taught else []
    with tempfile.TemporaryDirectory() as result:
        command = [sys.executable, "-m", "loadprint_cli", "replay", source, "--out", result, *labels]
        subprocess.run(command, check=True, capture_output=True)
        return cases.score(data, case, Path(result))


def print_table(header: list[str], rows: Iterable[list[Any]], labels: int, digits: int) -> None:
    """Print Markdown. The first `labels` columns are text."""
    print("| " + " | ".join(header) + " |\n|" + "---|" * labels + "--:|" * (len(header) - labels))
    for row in rows:
        figures = ["" if value is None else f"{value:.{digits}f}" for value in row[labels:]]
        print("| " + " | ".join([*row[:labels], *figures]) + " |")
    print()


def means(rows: list[list[Any]], labels: int) -> list[float]:
    """Return the mean of each column of figures."""
    return [fmean(v for v in column if v is not None) for column in list(zip(*rows, strict=True))[labels:]]


def homes(data: Path, pool: ThreadPoolExecutor) -> None:
    """Print each appliance of the real homes."""
    folders = cases.homes(data)
    taught = pool.map(lambda case: replay(data, case, taught=True)["appliances"], folders)
    found = pool.map(lambda case: replay(data, case, taught=False)["appliances"], folders)
    rows = [
        [
            case.name,
            name,
            own["state_f1"],
            own.get("energy_f1"),
            own.get("energy_error"),
            other[name]["state_f1"],
        ]
        for case, scores, other in zip(folders, taught, found, strict=True)
        for name, own in scores.items()
    ]
    header = [
        "home",
        "appliance",
        "taught state F1",
        "taught energy F1",
        "taught kWh error",
        "discovered state F1",
    ]
    print_table(header, rows, 2, 2)
    by_home = [[case.name, *means([row for row in rows if row[0] == case.name], 2)] for case in folders]
    print_table(["home", *header[2:]], [*by_home, ["all appliances", *means(rows, 2)]], 1, 3)


def rotations(data: Path, pool: ThreadPoolExecutor) -> None:
    """Print the real homes with their days in other orders."""
    rows = []
    for share in SHARES:
        folders = [rotated(home, share) for home in cases.homes(data)]
        taught = pool.map(lambda case: replay(data, case, taught=True)["appliances"], folders)
        found = pool.map(lambda case: replay(data, case, taught=False)["appliances"], folders)
        figures = [
            [own["state_f1"], own.get("energy_f1"), other[name]["state_f1"]]
            for scores, other in zip(taught, found, strict=True)
            for name, own in scores.items()
        ]
        rows.append([f"{share:.0%}".replace("%", " %"), *means(figures, 0)])
    header = ["begins at", "taught state F1", "taught energy F1", "discovered state F1"]
    print_table(header, [*rows, ["mean", *means(rows, 1)]], 1, 3)


def mixes(data: Path, pool: ThreadPoolExecutor) -> None:
    """Print the synthetic mixes by supply, and then by appliance."""
    rows, energy = [], dict[tuple[str, str], list[float]]()
    for recordings in cases.RECORDINGS:
        for hz, rate in SUPPLIES:
            folders = pool.map(
                cases.mix, *zip(*[(data, recordings, seed, hz, rate) for seed in SEEDS], strict=True)
            )
            results = list(pool.map(lambda case: replay(data, case, taught=True), folders))
            figures = [fmean(result["summary"][key] for result in results) for key in MIX_SCORES]
            rows.append([recordings, f"{hz} Hz, {rate}/s", *figures])
            for result in results:
                for name, scores in result["appliances"].items():
                    energy.setdefault((recordings, name), []).append(scores["energy_f1"])
    print_table(["recordings", "supply", *MIX_SCORES], [*rows, ["all", "", *means(rows, 2)]], 2, 3)
    weakest_first = sorted(([*key, fmean(values)] for key, values in energy.items()), key=lambda row: row[2])
    print_table(["recordings", "appliance", "energy F1"], weakest_first, 2, 2)


def main() -> None:
    """Run the benchmark."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of evaluation data")
    parser.add_argument("--only", choices=["homes", "rotations", "mixes"])
    arguments = parser.parse_args()
    with ThreadPoolExecutor(2) as pool:
        for name, table in {"homes": homes, "rotations": rotations, "mixes": mixes}.items():
            if arguments.only in (None, name):
                table(arguments.data, pool)


if __name__ == "__main__":
    main()
