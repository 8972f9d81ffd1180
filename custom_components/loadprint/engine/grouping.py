"""Finds unknown loads that are really a part of another load."""

from bisect import bisect_left, bisect_right
from itertools import accumulate
import math

from .library import MAX_PARTS_PER_LOAD, Library, usual_pause
from .loads import Load
from .parts import Part
from .spans import Span

_LEAST_SPANS = 4
_STAND_IN_WATTS = 0.45  # in log watts
_STAND_IN_EVIDENCE = 4.0
_COMPANY_S = 900.0
_LEAST_SHARED_RUNS = 3
_MOST_COMPARED = 40


class _Timeline:
    """A load's spans, for asking what it was doing at some time."""

    def __init__(self, load: Load, parts: list[Part], spans: list[Span]) -> None:
        self.load, self.parts, self.spans = load, parts, spans
        self.starts = [span.start for span in spans]
        self.ends = list(accumulate((span.end for span in spans), max))
        self.joules = sum(span.joules for span in spans)
        self.seconds = sum(span.end - span.start for span in spans)
        self.main = max(
            parts, key=lambda part: part.count * part.model.watts * (part.model.durations.typical or 1)
        )

    def is_near(self, start: float, end: float, reach: float) -> bool:
        index = bisect_left(self.starts, end + reach)
        return index > 0 and self.ends[index - 1] > start - reach

    def runs(self) -> list[tuple[float, float]]:
        runs: list[tuple[float, float]] = []
        for start, end in zip(self.starts, self.ends, strict=True):
            if runs and start - runs[-1][1] < 2 * _COMPANY_S:
                runs[-1] = (runs[-1][0], end)
            else:
                runs.append((start, end))
        return runs


def regroup(library: Library) -> bool:
    """Join each unknown load to one that it stands in for or keeps company with. Return whether any was."""
    parts: dict[int, list[Part]] = {}
    for part in library.parts.values():
        parts.setdefault(part.load_id, []).append(part)
    lines = [
        _Timeline(library.loads[load_id], parts[load_id], whole)
        for load_id, spans in library.spans_by_load().items()
        if len(whole := [span for span in spans if span.off]) >= 2
    ]
    lines = sorted(lines, key=lambda line: -line.joules)[:_MOST_COMPARED]
    watched, joined = library.watched_s(), set[int]()
    for guest in reversed(lines):
        if guest.load.kept or guest.load.id in joined:
            continue
        guest.load.pause = usual_pause(guest.spans)
        for host in lines:
            if host is guest or host.load.id not in library.loads or len(host.spans) < _LEAST_SPANS:
                continue
            is_full = len(host.parts) + len(guest.parts) > MAX_PARTS_PER_LOAD // 2
            if is_full or (host.joules < guest.joules and not host.load.kept):
                continue
            stands_in = _stands_in(guest, host, watched)
            if stands_in or (not host.load.kept and _keeps_company(guest, host, watched)):
                for part in guest.parts:
                    part.minor = part.minor or (not stands_in and guest.joules < host.joules / 3)
                library.merge(guest.load, host.load)
                joined.add(host.load.id)
                break
    return bool(joined)


def _stands_in(guest: _Timeline, host: _Timeline, watched: float) -> bool:
    """Tell whether the guest looks like the host and runs only when the host is due, and absent.

    A compressor starts harder after defrosting, and a start measured beside another step comes out wrong.
    """
    ours, theirs = guest.main.model, host.main.model
    if abs(ours.log_watts - theirs.log_watts) > _STAND_IN_WATTS:
        return False
    if ours.shape and len(ours.shape) == len(theirs.shape):
        if math.dist(ours.shape, theirs.shape) > 3 * math.hypot(ours.shape_spread, theirs.shape_spread):
            return False
    evidence = 0.0
    for span in guest.spans:
        seconds = span.end - span.start
        # By chance, a span this long would mostly overlap one of the host's.
        free = max(1 - (host.seconds + len(host.spans) * seconds) / watched, 0.15)
        overlaps = host.is_near(span.start, span.end, -0.1 * seconds)
        evidence += math.log(0.1 / max(1 - free, 0.1)) if overlaps else math.log(0.9 / free)
        evidence += min(theirs.durations.ended_score(seconds), 0.0) / 2
    return evidence > _STAND_IN_EVIDENCE


def _keeps_company(guest: _Timeline, host: _Timeline, watched: float) -> bool:
    """Tell whether each of the two is seldom seen without the other, although both are seldom on."""
    shares = []
    for one, other in ((guest, host), (host, guest)):
        runs = one.runs()
        covered = sum(end - start + 2 * _COMPANY_S for start, end in runs) / watched
        shared = sum(other.is_near(start, end, _COMPANY_S) for start, end in runs)
        if covered > 0.25 or shared < _LEAST_SHARED_RUNS:
            return False
        shares.append(shared / len(runs))
    return shares[0] >= 0.75 and shares[1] >= 0.6
