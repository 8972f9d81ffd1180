"""The stages from readings to steps. They know one unbroken stretch, and are made anew after a gap."""

from .blocks import Readings
from .detectors import DETECTORS
from .settings import Settings
from .state import saveable
from .steps import Level, Step, StepMeter


@saveable
class Pipeline:
    """Detects changes and measures them."""

    def __init__(self, settings: Settings, *, waveform: bool, before_gap: Level | None) -> None:
        self._detector = DETECTORS[settings.detector](settings.smallest_load, waveform=waveform)
        self.meter = StepMeter(settings.smallest_load, waveform=waveform, before_gap=before_gap)

    def feed(self, readings: Readings) -> list[Step]:
        """Return what became known within `readings`, in order."""
        return self.meter.feed(readings, self._detector.feed(readings))
