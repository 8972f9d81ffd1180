"""Our own detector: a reading that leaves the running level by more than the noise, and stays away."""

from typing import ClassVar

from ..blocks import Readings
from ..state import saveable
from .base import Change

_CONFIRM_S = 0.07
_LEVEL_MEMORY_S = 1.0
_SHARE_OF_SMALLEST = 0.6
_NOISE_FACTOR = 4.0
_NOISE_GAIN = 0.02


@saveable
class AutoDetector:
    """Eager by design: the step stage discards whatever does not end at a new level."""

    needs_waveform: ClassVar[bool] = False

    def __init__(self, smallest_load: float, *, waveform: bool) -> None:
        self._floor = _SHARE_OF_SMALLEST * smallest_load
        self._confirm = _CONFIRM_S if waveform else 0.0
        self._gain = 0.02 / _LEVEL_MEMORY_S if waveform else 0.3
        self._level: float | None = None
        self._noise = 0.0
        self._left_at: float | None = None
        self._rising = False

    def feed(self, readings: Readings) -> list[Change]:
        """Return the changes noticed within `readings`."""
        changes = []
        level, noise, left_at, floor, gain = self._level, self._noise, self._left_at, self._floor, self._gain
        for time, watts in zip(readings.time.tolist(), readings.power.tolist(), strict=True):
            if level is None:
                level = watts
            away = watts - level
            distance = abs(away)
            if distance < floor or distance < _NOISE_FACTOR * noise:
                level += gain * away
                noise += _NOISE_GAIN * (distance - noise)
                left_at = None
                continue
            if left_at is None or self._rising != (away > 0):
                left_at, self._rising = time, away > 0
            if time - left_at >= self._confirm:
                changes.append(Change(time, left_at))
                level, left_at = watts, None
        self._level, self._noise, self._left_at = level, noise, left_at
        return changes
