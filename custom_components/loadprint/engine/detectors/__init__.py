"""The event detectors, by the names under which users choose them."""

from collections.abc import Mapping

from .auto import AutoDetector
from .base import Change, Detector

__all__ = ["DETECTORS", "Change", "Detector"]

DETECTORS: Mapping[str, type[Detector]] = {
    "auto": AutoDetector,
}
