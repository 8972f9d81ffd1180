"""What holds for any input: seeded homes, with faults in the stream."""

from dataclasses import replace
from itertools import pairwise
import json

import numpy as np
import pytest

from custom_components.loadprint.engine import (
    DETECTORS,
    Engine,
    PowerBlock,
    PowerUpdate,
    Settings,
    WaveformBlock,
)
from custom_components.loadprint.simulation import SimulatedHome

from .house_script import HOUR, between, every, readings, steps, unaccounted_kwh


def faulty_power(seed):
    rng = np.random.default_rng(seed)
    spans = every(3000, 1200, 110, 14) + every(7000, 150, 2000, 6, first=700)
    spans += [
        (rng.uniform(0, 12 * HOUR), rng.uniform(10, 3000), rng.choice([40, 60, 300, 900])) for _ in range(60)
    ]
    block = readings(spans, 12 * HOUR, interval=4, noise=2, seed=seed)
    time, watts = block.time + rng.uniform(0, 1.5, len(block.time)), block.watts
    var = 0.2 * watts if seed % 2 else None
    for value in (np.nan, np.inf, 1e6, -300):
        watts[rng.integers(len(watts), size=3)] = value
    time[rng.integers(3000, len(time)) :] += 900
    time[rng.integers(6000, len(time)) :] -= HOUR
    time[5000] = time[4999]
    return PowerBlock(time, watts, var), [("Fridge", 3100, 4300), ("Kettle", 7700, 7850)]


def waveform(seed):
    home = SimulatedHome(seed=seed, hz=(50, 60)[seed % 2])
    uses = [use for use in home.true_uses(0, 350) if use.appliance in ("kettle", "washer")]
    return home.waveform(0, 560, 3000), [(use.appliance, use.start, use.end) for use in uses]


def pieces(block, seed, count):
    size = len(block.volts if isinstance(block, WaveformBlock) else block.time)
    cuts = np.random.default_rng(seed).integers(0, size, count)
    for start, stop in pairwise([0, *sorted([*cuts, *(cuts[:20] + 1)]), size]):
        if isinstance(block, WaveformBlock):
            yield replace(
                block, start=start / block.rate, volts=block.volts[start:stop], amps=block.amps[start:stop]
            )
        else:
            var = None if block.var is None else block.var[start:stop]
            yield PowerBlock(block.time[start:stop], block.watts[start:stop], var)


def taught(labels, settings=None):
    engine = Engine(settings)
    for label in labels:
        engine.teach(*label)
    return engine


CASES = [(faulty_power, 0), (faulty_power, 1), (faulty_power, 2), (waveform, 0), (waveform, 1)]


@pytest.mark.parametrize(("make", "seed"), CASES)
def test_block_size_never_changes_the_result(make, seed):
    block, labels = make(seed)
    whole, cut = taught(labels), taught(labels)
    expected = whole.feed(block)

    assert len(steps(expected)) > 10
    assert [update for piece in pieces(block, seed, 700) for update in cut.feed(piece)] == expected
    assert cut.snapshot() == whole.snapshot()
    assert cut.loads() == whole.loads()
    assert cut.health() == whole.health()


@pytest.mark.parametrize("detector", DETECTORS)
def test_block_size_does_not_matter_for_any_detector(detector):
    block = SimulatedHome([("kettle", 30, 60), ("fridge", 45, 80)]).waveform(0, 110, 3000)
    expected, cut = Engine(Settings(detector)).feed(block), Engine(Settings(detector))

    assert len(steps(expected)) >= 2
    assert [update for piece in pieces(block, 0, 100) for update in cut.feed(piece)] == expected


@pytest.mark.parametrize(("make", "seed"), CASES)
def test_saving_and_loading_mid_stream_changes_nothing(make, seed):
    block, labels = make(seed)
    steady, reloaded = taught(labels), taught(labels)
    for piece in pieces(block, seed, 12):
        assert reloaded.feed(piece) == steady.feed(piece)
        reloaded = Engine(state=json.loads(json.dumps(reloaded.save(), allow_nan=False)))

    assert reloaded.snapshot() == steady.snapshot()
    assert reloaded.loads() == steady.loads()


@pytest.mark.parametrize(("make", "seed"), CASES)
def test_energy_adds_up_and_never_falls(make, seed):
    block, labels = make(seed)
    engine, before = taught(labels), {}
    for piece in pieces(block, seed, 300):
        engine.feed(piece)
        now = engine.snapshot()
        totals = {key: load.kwh for key, load in now.loads.items() if load.name}
        totals |= {"mains": now.mains_kwh, "always_on": now.always_on_kwh, "other": now.other_kwh}
        assert unaccounted_kwh(now) == pytest.approx(0, abs=1e-9)
        assert all(totals[key] >= kwh for key, kwh in before.items())
        before = totals

    assert sum(kwh > 0 for kwh in before.values()) >= 4


@pytest.mark.parametrize("seed", range(3))
def test_what_is_on_never_exceeds_the_meter(seed):
    block, labels = faulty_power(seed)
    updates = [u for u in taught(labels).feed(block) if isinstance(u, PowerUpdate) and u.mains is not None]

    assert any(update.loads for update in updates)
    assert all(sum(u.loads.values()) + u.always_on <= max(u.mains, 0) + 1e-6 for u in updates)


def test_the_result_does_not_depend_on_later_input():
    block = readings(every(900, 200, 1500, 8), 2 * HOUR)
    short = Engine().feed(between(block, 0, HOUR))

    assert Engine().feed(block)[: len(short)] == short
