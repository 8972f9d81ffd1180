"""Measures each detected change between the settled levels on both sides of it."""

from bisect import bisect_left
from collections import deque
from dataclasses import dataclass, field
from itertools import pairwise
import math
from statistics import median

import numpy as np

from .blocks import FloatArray, Readings
from .detectors.base import MAX_DELAY_READINGS, MAX_DELAY_S, Change
from .signature import Signature
from .state import saveable

_WINDOW_CYCLES = 10
_BEFORE_READINGS = 4
_BEFORE_CYCLES = 120
_AFTER_WINDOWS = 9
_INTERVALS = 8
_GUARD_CYCLES = 8  # a detector's start can be a little late
_HOLD_UP_S = 1.9  # a start may have stages, so it must hold longer than a stop
_HOLD_DOWN_S = 0.3
_TIMEOUT_S = 6.0
_TIMEOUT_WINDOWS = 7
_LONE_READING_S = 4.0
_LEAST_SHARE = 0.75  # of the smallest load, which must not be lost to measuring error
_FLAT_SHARE = 0.03
_FLAT_SHARE_WAVEFORM = 0.02


@saveable
@dataclass(slots=True)
class Level:
    """The mean of the readings over a settled stretch."""

    watts: float
    extra: tuple[float, ...]
    noise: float
    blur: float = 0.0
    volts: float | None = None
    wave: tuple[float, ...] | None = None


@dataclass(slots=True)
class Step:
    """A measured change. Early reports are not `settled`, and a change that came to nothing has no watts."""

    time: float  # when it became known
    began: float
    rising: bool
    signature: Signature
    level: float  # the mains after it
    settled: bool = True


@saveable
@dataclass(slots=True)
class _Transient:
    before: Level
    first: int  # reading numbers count from the start of the stream
    began: float
    means: list[float] = field(default_factory=list)  # one per window
    times: list[float] = field(default_factory=list)
    plateau: int = 0  # the window at which the latest flat stretch begins
    peak: float = -math.inf
    reported: float | None = None


@saveable
class StepMeter:
    """Follows the signal from each change until it is flat again. A window is ten cycles, or one reading."""

    def __init__(self, smallest_load: float, *, waveform: bool, before_gap: Level | None) -> None:
        self._smallest = smallest_load
        self._waveform = waveform
        self._width = _WINDOW_CYCLES if waveform else 1
        self._lookback = _BEFORE_CYCLES if waveform else _BEFORE_READINGS
        self._before_gap = before_gap
        self._buffer: Readings | None = None
        self._offset = 0  # the number of the buffer's first reading
        self._quiet_from = 0  # where the latest settled level begins
        self._measured_to = 1  # changes that start before this reading are accounted for
        self._known_at = -math.inf
        self._changes: deque[Change] = deque()
        self._transient: _Transient | None = None

    def level(self) -> Level | None:
        """Return the latest settled level, from which the step across a gap is measured."""
        if self._transient:
            return self._transient.before
        if self._buffer is None:
            return self._before_gap
        view = _View(self._buffer, self._offset)
        return view.level(max(self._quiet_from, view.end - self._lookback), view.end)

    def feed(self, readings: Readings, changes: list[Change]) -> list[Step]:
        """Return the steps that can now be reported, in order."""
        if not len(readings):
            return []
        if self._buffer is None and self._before_gap:
            self._transient = _Transient(self._before_gap, 0, float(readings.time[0]))
        self._buffer = readings if self._buffer is None else self._buffer.followed_by(readings)
        self._changes.extend(changes)
        view = _View(self._buffer, self._offset)
        steps: list[Step] = []
        while (transient := self._transient or self._begin(view)) and self._follow(transient, view, steps):
            pass

        keep = min(view.index(view.time[-1] - MAX_DELAY_S), view.end - MAX_DELAY_READINGS)
        if self._transient:
            keep = min(keep, self._transient.first)
        keep = max(keep - self._lookback - _GUARD_CYCLES - _INTERVALS, self._offset)
        kept = self._buffer[keep - self._offset :]
        self._buffer, self._offset = kept[:0].followed_by(kept), keep  # a copy frees the block
        return steps

    def _begin(self, view: _View) -> _Transient | None:
        while self._changes:
            change = self._changes.popleft()
            noticed = view.index(change.noticed)
            oldest = min(view.index(change.noticed - MAX_DELAY_S), noticed - MAX_DELAY_READINGS + 1)
            first = max(view.index(change.start), oldest)
            if first >= self._measured_to:
                self._known_at = max(self._known_at, view.known_at[noticed - view.offset])
                return self._start_at(first, view)
        return None

    def _start_at(self, first: int, view: _View) -> _Transient:
        stop = max(first - _GUARD_CYCLES, self._quiet_from + 1) if self._waveform else first
        start = max(self._quiet_from, stop - self._lookback)
        if not self._waveform:
            start = view.flat_since(start, stop, self._smallest)
        self._transient = _Transient(view.level(start, stop), first, view.time[first - view.offset])
        return self._transient

    def _follow(self, transient: _Transient, view: _View, steps: list[Step]) -> bool:
        """Take windows until the transient ends, and return True, or until the readings run out."""
        width, means, before = self._width, transient.means, transient.before
        while (start := transient.first + len(means) * width) + width <= view.end:
            at = start - view.offset
            window, now = view.power[at : at + width], view.time[at + width - 1]
            mean = sum(window) / width
            self._known_at = max(self._known_at, view.known_at[at + width - 1])
            share = _FLAT_SHARE_WAVEFORM if self._waveform else _FLAT_SHARE
            tolerance = max(self._smallest / (8 if self._waveform else 2), 3 * before.noise)
            flat = tolerance + share * abs(mean - before.watts)

            if means and abs(mean - means[-1]) > flat and self._was_a_level(transient, view, mean, now):
                steps.append(self._finish(transient, view))
                self._start_at(start, view)
                return True
            means.append(mean)
            transient.times.append(now)
            transient.peak = max(transient.peak, *window)
            plateau = len(means) - 1
            while plateau > transient.plateau and abs(means[plateau - 1] - mean) <= flat:
                plateau -= 1
            transient.plateau = plateau

            held, change = now - transient.times[plateau], mean - before.watts
            if held > 0 and (abs(change) < tolerance or held >= (_HOLD_UP_S if change > 0 else _HOLD_DOWN_S)):
                steps.append(self._finish(transient, view))
                return True
            if len(means) >= _TIMEOUT_WINDOWS and now - transient.began >= _TIMEOUT_S:
                transient.plateau = min(plateau, len(means) - (_AFTER_WINDOWS if self._waveform else 3))
                steps.append(self._finish(transient, view))
                return True
            is_news = transient.reported is None or abs(mean - transient.reported) > flat
            if is_news and (held > 0 or not self._waveform):
                transient.reported = mean
                steps.append(self._measure(transient, view, settled=False)[0])
        return False

    def _was_a_level(self, transient: _Transient, view: _View, mean: float, now: float) -> bool:
        """Tell whether the plateau that has just ended is a step's end, and not a stage of a start."""
        if not self._waveform:
            # A sensor that reports on change says nothing while the level holds.
            silence = now - transient.times[-1]
            last = transient.first + len(transient.means) - 1
            if silence > _LONE_READING_S and silence > 2.5 * view.shortest_interval(last):
                return True
        if len(transient.means) - transient.plateau < 2:
            return False
        was, now_is = (watts - transient.before.watts for watts in (transient.means[-1], mean))
        if abs(was) < self._smallest:
            return False
        if was < 0:
            return now_is > was
        return now_is < min(0.02 * was, self._smallest) + 3 * transient.before.noise

    def _finish(self, transient: _Transient, view: _View) -> Step:
        step, settled_from = self._measure(transient, view, settled=True)
        if step.signature.watts or not self._waveform:
            self._quiet_from = settled_from
        self._measured_to = transient.first + len(transient.means) * self._width
        self._transient = None
        return step

    def _measure(self, transient: _Transient, view: _View, *, settled: bool) -> tuple[Step, int]:
        count, before = len(transient.means), transient.before
        start = transient.first + max(transient.plateau, count - _AFTER_WINDOWS) * self._width
        after = view.level(start, transient.first + count * self._width)
        signature, rising = _difference(before, after)
        stands_out = (
            signature.watts > 2 * signature.noise or math.hypot(*signature.extra) > 4 * signature.blur > 0
        )
        if signature.watts < _LEAST_SHARE * self._smallest or not stands_out:
            signature = Signature(0.0)
        elif not rising or transient.first == 0 or (self._waveform and view.has_hole(transient.first, start)):
            pass  # the start itself went by in a gap, or inside a periodic load's burst
        elif signature.from_waveform:
            inrush = view.inrush(transient.first, transient.first + count * self._width, before, signature)
            signature.inrush = round(max(inrush, 1.0), 2)
        else:
            signature.inrush = round(max((transient.peak - before.watts) / signature.watts, 1.0), 2)
            short = [after.watts - mean for mean in transient.means[: transient.plateau]]
            signature.rise = round(sum([min(max(watts / signature.watts, 0), 1) for watts in short]), 2)
        # Noise may have raised the alarm a while before the load switched.
        away = (
            k for k, mean in enumerate(transient.means) if abs(mean - before.watts) > 0.01 * signature.watts
        )
        window = next(away, 0)
        began = view.time[transient.first + window * self._width - view.offset]
        step = Step(self._known_at, began, rising, signature, after.watts, settled)
        return step, start


def _difference(before: Level, after: Level) -> tuple[Signature, bool]:
    rising = after.watts > before.watts
    low, high = (before, after) if rising else (after, before)
    # The voltage sags under the load, and everything else in the house then draws less.
    sag = high.volts / low.volts if high.volts and low.volts else 1.0
    watts = high.watts - low.watts * sag**2
    extra: tuple[float, ...] = ()
    if high.extra and len(high.extra) == len(low.extra):
        extra = tuple(round(a - b * sag**2, 2) for a, b in zip(high.extra, low.extra, strict=True))
    wave = None
    if high.wave and low.wave:
        wave = tuple(round(a - b * sag, 3) for a, b in zip(high.wave, low.wave, strict=True))
    noise = math.hypot(before.noise, after.noise, 0.5 * low.watts * (1 - sag**2))
    blur = math.hypot(before.blur, after.blur)
    return Signature(
        round(watts, 2),
        extra,
        round(noise, 2),
        round(blur, 2),
        volts=high.volts and round(high.volts, 1),
        wave=wave,
    ), rising


class _View:
    """The buffer as lists, which Python indexes far faster than arrays. Arguments are reading numbers."""

    def __init__(self, buffer: Readings, offset: int) -> None:
        self._buffer = buffer
        self.offset = offset
        self.end = offset + len(buffer)
        self.time: list[float] = buffer.time.tolist()
        self.known_at: list[float] = buffer.known_at.tolist()
        self.power: list[float] = buffer.power.tolist()

    def index(self, time: float) -> int:
        return self.offset + bisect_left(self.time, time)

    def shortest_interval(self, last: int) -> float:
        times = self.time[max(last - _INTERVALS - self.offset, 0) : last + 1 - self.offset]
        return min((b - a for a, b in pairwise(times)), default=0.0)

    def has_hole(self, first: int, last: int) -> bool:
        """Tell whether cycles are missing around the beginning of a transient."""
        times = self.time[
            max(first - _GUARD_CYCLES - self.offset, 0) : min(last, first + 50) + 1 - self.offset
        ]
        return times[-1] - times[0] > len(times) / 40

    def flat_since(self, start: int, stop: int, smallest: float) -> int:
        """Return where the flat stretch that ends at `stop` begins, no earlier than `start`."""
        at, last = stop - 1, self.power[stop - 1 - self.offset]
        while at > start and abs(self.power[at - 1 - self.offset] - last) < 2 * smallest:
            at -= 1
        return at

    def level(self, start: int, stop: int) -> Level:
        buffer, rows = self._buffer, slice(start - self.offset, stop - self.offset)
        power = self.power[rows]
        if buffer.volts is None or buffer.amps is None:
            noise = (max(power) - min(power)) / 3
            if buffer.features.shape[1] == 1:
                return Level(median(power), (), noise)
            extra = buffer.features[rows, 1:]
            return Level(median(power), _column_means(extra), noise, math.hypot(*np.ptp(extra, axis=0)) / 3)
        # Cycles are not independent, so whole windows give the uncertainty. Their median is not moved by the
        # first flicker of the load that is about to be measured.
        width = max(min(_WINDOW_CYCLES, len(power) // 3), 1)
        rows = slice(rows.start + len(power) % width, rows.stop)
        features, amps = (_window_means(each[rows], width) for each in (buffer.features, buffer.amps))
        middle = np.median(features, axis=0)
        noise, *blurs = (1.48 * np.median(np.abs(features - middle), axis=0)).tolist()
        volts = math.fsum(buffer.volts[rows].tolist()) / (rows.stop - rows.start)
        watts, *means = middle.tolist()
        return Level(
            watts, tuple(means), noise, math.hypot(*blurs), volts, tuple(np.median(amps, axis=0).tolist())
        )

    def inrush(self, start: int, stop: int, before: Level, step: Signature) -> float:
        """Return the peak over the settled step, along the step's own P and Q, where other loads matter least."""
        rows = self._buffer.features[start - self.offset : stop - self.offset, :2]
        change = _window_means(rows, _WINDOW_CYCLES // 2) - (before.watts, before.extra[0])
        along = change[:, 0] * step.watts + change[:, 1] * step.extra[0]
        return float(along.max()) / (step.watts**2 + step.extra[0] ** 2)


def _window_means(rows: FloatArray, width: int) -> FloatArray:
    means: FloatArray = np.add.accumulate(rows.reshape(-1, width, rows.shape[1]), axis=1)[:, -1] / width
    return means


def _column_means(rows: FloatArray) -> tuple[float, ...]:
    return tuple((np.add.accumulate(rows)[-1] / len(rows)).tolist())
