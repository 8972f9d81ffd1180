import io

import numpy as np
import pytest

from loadprint_cli.timeline import Timeline


def test_energy_and_means(monkeypatch):
    monkeypatch.setattr("loadprint_cli.timeline._READ_BYTES", 48)
    start = 1.7e9
    timeline = Timeline(start, io.BytesIO())
    for seconds, channel, change in [(0, 2, 100), (1800, 1, 2000), (2700, 1, -1000), (4500, 1, -1000)]:
        timeline.add(start + seconds, channel, change)
    assert timeline.kwh(start + 7200) == pytest.approx({1: 1.0, 2: 0.2})
    means = timeline.means([1, 2, 3], start + np.array([900.0, 2700, 6300, 7200]))
    assert {key: watts.tolist() for key, watts in means.items()} == {
        1: [1000, 500, 0],
        2: [100] * 3,
        3: [0] * 3,
    }
