"""Makes further cases from a real home by playing its days in another order.

The marks then fall on other runs, and other days are scored. That shows how much of a score is luck.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from .cases import CACHE

SHARES = (0.2, 0.4, 0.6, 0.8)
MOST_MARKS = 5
WARM_UP_S = 3600
FROZEN_READINGS = 200
LEAST_SCORED_READINGS = 30


def rotated(home: Path, share: float) -> Path:
    """Return the folder of a case that begins at this share of the home's readings, and wraps around."""
    folder = CACHE / f"{home.name}-from-{share}"
    if (folder / "case.json").exists():
        return folder
    case = json.loads((home / "case.json").read_text())
    mains, truth, marks = (
        pd.read_csv(home / name) for name in ("mains.csv.gz", "truth.csv.gz", "labels.csv")
    )
    stretches = mains.groupby((mains.power.diff() != 0).cumsum()).power.transform("size")
    watched = truth[~truth.time.isin(mains.time[stretches > FROZEN_READINGS])]  # a frozen meter has no truth

    interval = mains.time.diff().median()
    cut, length = mains.time.iloc[int(share * len(mains))], np.ptp(mains.time) + interval
    mains, watched = (
        table.assign(time=table.time + length * (table.time < cut)).sort_values("time")
        for table in (mains, watched)
    )
    split = float(mains.time.iloc[len(mains) // 2])
    labels, appliances = [], {}
    for name, about in case["appliances"].items():
        on = watched.time[watched[name] > about["on_w"]].to_numpy()
        runs = _runs(on, *_habits(truth.time[truth[name] > about["on_w"]], marks[marks.appliance == name]))
        early = [
            (name, start, end + interval) for start, end in runs if cut + WARM_UP_S < start < end < split
        ]
        if early and (on > split).sum() >= LEAST_SCORED_READINGS:
            labels += early[:MOST_MARKS]
            appliances[name] = about

    folder.mkdir(parents=True, exist_ok=True)
    mains.to_csv(folder / "mains.csv.gz", index=False)
    watched.to_csv(folder / "truth.csv.gz", index=False)
    pd.DataFrame(labels, columns=marks.columns).to_csv(folder / "labels.csv", index=False)
    (folder / "case.json").write_text(json.dumps(case | {"split": split, "appliances": appliances}))
    return folder


def _habits(on: pd.Series, marks: pd.DataFrame) -> tuple[float, float]:
    """Return the longest pause within a run and the shortest run, going by the home's own marks."""
    pause = max(on[on.between(mark.start, mark.end)].diff().max() for mark in marks.itertuples())
    return 1.2 * pause, 0.5 * (marks.end - marks.start).min()


def _runs(on: np.ndarray, pause: float, shortest: float) -> list[tuple[float, float]]:
    runs = np.split(on, np.flatnonzero(np.diff(on) > pause) + 1)
    return [(run[0], run[-1]) for run in runs if len(run) and run[-1] - run[0] >= shortest]
