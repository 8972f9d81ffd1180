"""Any order of edits, restarts and gaps keeps the engine's promises."""

from contextlib import suppress
import json
import random

import pytest

from custom_components.loadprint.engine import (
    Engine,
    InputError,
    NameTakenError,
    NothingToLearnError,
    NothingToUndoError,
    RunFinished,
    RunStarted,
    UnknownLoadError,
)

from .house_script import HOUR, between, every, readings, unaccounted_kwh

SPANS = [
    *every(1500, 600, 110, 60),
    *every(1100, 120, 2000, 80, first=333),
    *every(1900, 300, 600, 45, first=777),
]
MAINS = readings(SPANS, 24 * HOUR, interval=8)
REFUSALS = (InputError, NameTakenError, NothingToLearnError, NothingToUndoError, UnknownLoadError)


def edit(engine, dice, now):
    loads = engine.loads()
    first, second = (dice.choice(loads).id if loads else 1 for _ in range(2))
    name, (start, seconds, _) = dice.choice("ABCD"), dice.choice([s for s in SPANS if abs(s[0] - now) < 3000])
    earlier = Engine()
    dice.choice(
        [
            lambda: engine.name(first, name),
            lambda: engine.merge(first, second),
            lambda: engine.ignore(first),
            lambda: engine.split(first, [dice.randrange(20)], name),
            lambda: engine.forget(first),
            lambda: engine.correct(first, into_id=dice.choice([None, second])),
            engine.undo,
            lambda: engine.teach(name, start, start + seconds),
            lambda: engine.observe(name, start),
            lambda: engine.import_library(engine.export_library()),
            lambda: (earlier.feed(between(MAINS, 0, HOUR)), engine.absorb(earlier)),
        ]
    )()


@pytest.mark.parametrize("seed", range(6))
def test_runs_pair_up_and_totals_add_up_and_never_fall(seed):
    dice, engine, running, before = random.Random(seed), Engine(), set(), {}
    for now in range(7200, 80_000, 700):
        updates = engine.feed(between(MAINS, now, now + 700))
        with suppress(*REFUSALS):
            edit(engine, dice, now)
        updates += engine.interrupt() if dice.random() < 0.1 else engine.drain()
        if dice.random() < 0.1:
            engine = Engine(state=json.loads(json.dumps(engine.save(stream=False))))
        for update in updates:
            if isinstance(update, RunStarted | RunFinished):
                assert (update.load_id in running) == isinstance(update, RunFinished)
                running ^= {update.load_id}
        snapshot = engine.snapshot()
        totals = {key: load.kwh for key, load in snapshot.loads.items() if load.name}
        totals |= {"other": snapshot.other_kwh}

        assert running == {key for key, load in snapshot.loads.items() if load.running_since is not None}
        assert unaccounted_kwh(snapshot) == pytest.approx(0, abs=1e-9)
        assert all(totals.get(key, kwh) >= kwh for key, kwh in before.items())
        before = totals
