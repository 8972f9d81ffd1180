"""The stored state's format, and the checks that it makes sense."""

from collections.abc import Mapping
from typing import Any

from .errors import FormatError, NewerFormatError
from .monitor import Monitor
from .records import from_record
from .rhythm import empty_counts
from .signature import Signature

FORMAT = 1
# The signal in flight is saved as the stages' attributes. Raise this when those change: it is then dropped.
STREAM_LAYOUT = 1


def check_format(data: Any, what: str) -> Mapping[str, Any]:
    """Return `data` if this release can read it."""
    version = data.get("format") if isinstance(data, Mapping) else None
    if type(version) is not int or version < 1:
        raise FormatError(f"this is not {what}: it has no format number")
    if version > FORMAT:
        raise NewerFormatError(f"{what} of format {version} needs a newer Loadprint, which this is not")
    checked: Mapping[str, Any] = data
    return checked


def read_monitor(state: Mapping[str, Any]) -> Monitor:
    """Return the lasting state."""
    monitor = from_record(Monitor, state.get("monitor"))
    library, slots = monitor.library, len(empty_counts())
    for load_id, load in library.loads.items():
        if (
            not load_id == load.id < library.next_load_id
            or len(load.exposure) != slots
            or min(load.exposure) < 0
        ):
            raise FormatError(f"the data is damaged: load {load_id} is inconsistent")
    for part_id, part in library.parts.items():
        if not part_id == part.id < library.next_part_id or part.load_id not in library.loads:
            raise FormatError(f"the data is damaged: part {part_id} has no load")
        if len(part.starts) != slots or min(part.starts) < 0:
            raise FormatError(f"the data is damaged: part {part_id} is inconsistent")
    check_signatures(*(signature for span in library.history for signature in (span.on, span.off)))
    for span in monitor.tracker.open:
        check_signatures(span.on, span.left)
    return monitor


def check_signatures(*signatures: Signature | None) -> None:
    """Raise if a signature could not have been measured."""
    for signature in signatures:
        if signature and (
            signature.watts <= 0
            or signature.noise < 0
            or (signature.inrush or 1) < 1
            or (signature.volts or 1) < 0
        ):
            raise FormatError(f"the data is damaged: it holds a step of {signature.watts:g} W")
