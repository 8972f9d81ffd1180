import json
from pathlib import Path

import numpy as np
import pytest

from custom_components import loadprint
from custom_components.loadprint.sources.esphome import PROBLEMS
from custom_components.loadprint.sources.esphome.problems import Monitor

from .replies import mains, reply

FRAMES = np.zeros((200, 2))


class Watch:
    """Gives a monitor one reply a second."""

    def __init__(self):
        self.reports = []
        self.monitor = Monitor(lambda *report: self.reports.append(report))
        self.now = 0
        self.clipped = {"clipped_volts": 0, "clipped_amps": 0}

    def run(self, seconds, clipping=None, lost=0, calibrated=False, signal=None, **fields):
        block = mains(0.05, **signal or {})
        for _ in range(seconds):
            self.now += 1
            if clipping:
                self.clipped[clipping] += 9
            self.monitor.check_reply(reply(FRAMES, 4000 * self.now, **self.clipped, **fields), self.now)
            self.monitor.check_loss(4000, lost, self.now)
            self.monitor.check_block(block, calibrated, self.now)
        return self.monitor.raised


@pytest.fixture
def watch():
    watch = Watch()
    watch.run(1, signal={"watts": 0})
    return watch


def test_every_problem_has_a_text():
    strings = json.loads((Path(loadprint.__file__).parent / "translations" / "en.json").read_text())
    assert set(PROBLEMS) <= set(strings["issues"])


@pytest.mark.parametrize(
    ("counter", "problem"), [("clipped_amps", "current_clipping"), ("clipped_volts", "voltage_clipping")]
)
def test_clipping_is_raised_once_and_clears_after_an_hour(watch, counter, problem):
    watch.run(2, counter)
    assert not watch.run(10), "a motor's inrush may clip"
    assert watch.run(5, counter) == {problem}
    watch.run(600)
    watch.run(5, counter)
    assert watch.run(3590) == {problem}
    watch.run(20)
    assert watch.reports == [(problem, {}), (problem, None)]


def test_clipping_clears_at_once_when_the_gain_is_changed(watch):
    watch.run(5, "clipped_amps")
    assert watch.run(1, volts_per_count=0.04) == {"current_clipping"}
    assert not watch.run(1, amps_per_count=0.004)


def test_missing_voltage(watch):
    assert not watch.run(5, signal={"volts": 2})
    assert not watch.monitor.has_voltage
    assert watch.run(10, signal={"volts": 2}) == {"missing_voltage"}
    assert not watch.run(2, signal={"volts": 110})
    assert watch.monitor.has_voltage


def test_sustained_loss_is_raised_with_its_share_and_clears(watch):
    assert not watch.run(300, lost=4)
    assert watch.run(100, lost=400) == {"frame_loss"}
    watch.run(320)
    assert watch.reports == [("frame_loss", {"percent": "2"}), ("frame_loss", None)]


def test_one_long_outage_is_not_sustained_loss_even_among_slight_losses(watch):
    watch.run(60, lost=1)
    watch.run(1, lost=4000 * 600)
    watch.run(400, lost=1)
    assert watch.reports == []


def test_a_meter_that_answers_without_samples(watch):
    for now in range(2, 40):
        watch.monitor.check_reply(reply(rate=0), now)
    assert watch.monitor.raised == {"no_samples"}
    watch.now = 40
    assert not watch.run(1)


def test_a_reboot_after_an_outage_is_not_a_chip_without_samples(watch):
    watch.monitor.check_reply(reply(), 2)
    watch.monitor.link_lost()
    watch.monitor.check_reply(reply(rate=0), 100)
    assert watch.reports == []


def test_power_that_was_never_positive_suggests_a_reversed_clamp(watch):
    assert not watch.run(700, signal={"watts": -300}, calibrated=True)
    assert watch.run(700, signal={"watts": -300}) == {"reversed_clamp"}
    assert not watch.run(1)
    assert not watch.run(700, signal={"watts": -300}), "this is export"
