"""Measures how restless a power sensor's readings are in the first moments of each span."""

from bisect import bisect_left
from itertools import pairwise
from statistics import median

from .spans import OpenSpan

_BEFORE, _START, _LEAST, _ENOUGH = 12, 2, 4, 20
READINGS_KEPT = 4 * (_BEFORE + _ENOUGH)


def measure_ripple(span: OpenSpan, times: list[float], powers: list[float], now: int) -> None:
    """Update the span's ripple from the readings up to the index `now`."""
    first = bisect_left(times, span.start)
    if span.on.from_waveform or now - first > READINGS_KEPT - 2 * _BEFORE:
        span.young = False
        return
    during = powers[first + _START : min(now, first + _ENOUGH)]
    if len(during) >= _LEAST:
        span.on.ripple = _restlessness(during)
        span.on.calm = _restlessness(powers[max(first - _BEFORE, 0) : first])
    span.young = now < first + _ENOUGH


def _restlessness(powers: list[float]) -> float:
    return round(median([abs(later - earlier) for earlier, later in pairwise(powers)] or [0.0]), 2)
