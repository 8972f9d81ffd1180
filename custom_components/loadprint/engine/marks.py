"""Learns an appliance from marked runs, inside which other loads switched too."""

from dataclasses import dataclass, field, replace
import math

import numpy as np
from numpy.typing import NDArray

from .blocks import FloatArray
from .library import Library, rests_between
from .loads import Load, Mark
from .membership import Reassignment
from .parts import TaughtModels
from .spans import Span

_SAME_STEP = 0.3  # in log watts, between a start and its stop
_ALIKE_WATTS = 0.12
_ALIKE_DURATION = 1.1  # in log seconds
_ALIKE_SHAPE = 0.15
_NEGLIGIBLE_SHARE = 0.01
_MAIN_SHARE = 0.25
_LONGEST_FACTOR = 1.5
_MAIN_WATTS = 0.6
_PAUSE_MARGIN = 1.3
_PRIOR_WATCH_S = 12 * 3600.0
_USED_TOGETHER = 3.0  # people cook and wash when they are at home, so their other loads crowd into marks
_LEAST_CHANCE = 0.08
_RARE = 0.3
# Log odds.
_ENOUGH = 2.5
_ABSENT = -0.7
_AT_EDGE = 2.0
_MOST_FOREIGN_DOUBT = 3.0
_SIMPLE_DOUBT = 4.0


@dataclass(slots=True)
class _Reading:
    """What the history holds for one mark. `whole` is a span that fills it, `edges` touch one of its ends."""

    mark: Mark
    inside: list[Span]
    edges: list[Span]
    whole: Span | None
    own: list[Span] = field(default_factory=list)
    telling: list[Span] = field(default_factory=list)  # those of them that are rare outside the marks


def learn_from_marks(library: Library, load: Load, unfinished: list[Span], slack: float) -> None:
    """Work out the load's parts afresh from those of its marks that the history still covers."""
    readings = [_read(library, mark, unfinished, slack) for mark in load.marks if library.covers(mark.start)]
    if not any(reading.inside for reading in readings):
        return
    _choose_own(library, load, readings)
    own = list({id(span): span for reading in readings for span in reading.own}.values())
    with Reassignment(library) as moves:
        _take_back(library, load, own, readings, moves)
        for span in sorted(own, key=lambda span: -span.joules):
            if not (span.taught and library.owner(span.part_id) is load):
                moves.teach(span, load, marked=True)
        _sort_parts(library, load, readings)
        moves.claim_alike(load)


def _read(library: Library, mark: Mark, unfinished: list[Span], slack: float) -> _Reading:
    start, end = mark.start, mark.end
    slack = max(slack, 0.01 * (end - start))
    near = [span for span in library.history if span.end >= start - slack and span.start <= end + slack]
    starts = [span for span in near + unfinished if span.on and abs(span.start - start) <= slack]
    stops = [span for span in near if span.off and abs(span.end - end) <= slack]
    whole = _whole(library, starts, stops, near)
    inside = [s for s in near if s.on and s.off and s.start >= start - slack and s.end <= end + slack]
    if whole and not any(span is whole for span in inside):
        inside = [span for span in inside if span.start != whole.start and span.end != whole.end] + [whole]
    edges = [span for span in inside if abs(span.start - start) <= slack or abs(span.end - end) <= slack]
    return _Reading(mark, inside, edges, whole)


def _whole(library: Library, starts: list[Span], stops: list[Span], near: list[Span]) -> Span | None:
    """Return the span that fills a mark. The tracker may have paired its two steps with others."""
    pairs = [
        (min(first.on.watts, last.off.watts), first, last)
        for first in starts
        for last in stops
        if first.on
        and last.off
        and last.end > first.start
        and (first is last or abs(math.log(first.on.watts / last.off.watts)) < _SAME_STEP)
    ]
    if not pairs:
        return None
    watts, first, last = max(pairs, key=lambda found: (found[0], found[1] is found[2]))
    if first is last:
        return first
    base = min(first.before, last.after)
    if any(s.off and first.start < s.end < last.end and s.after < base + watts / 2 for s in near):
        return None  # it went off in between
    if (
        first.off
        and last.on
        and max(first.end - first.start, last.end - last.start) < (last.end - first.start) / 3
    ):
        return None  # two short spans, of which neither looks like a piece of a long one
    whole = replace(first, end=last.end, off=last.off, after=last.after, part_id=None, taught=False)
    with Reassignment(library) as moves:
        moves.move(first, None)
        moves.move(last, None)
    library.history = [whole if span is last else span for span in library.history if span is not first]
    return whole


class _Likeness:
    """Finds the spans in the history that look like a given one."""

    def __init__(self, spans: list[Span]) -> None:
        self._signatures = [span.on for span in spans if span.on]
        self._watts = np.array([on.watts for on in self._signatures])
        self._log_seconds = np.log([span.end - span.start + 10 for span in spans])

    def to(self, row: int) -> NDArray[np.bool]:
        """Return which spans look like the one in this row."""
        on = self._signatures[row]
        alike: NDArray[np.bool] = np.abs(self._watts - on.watts) <= _ALIKE_WATTS * on.watts + 3
        if not on.from_waveform:
            alike &= np.abs(self._log_seconds - self._log_seconds[row]) < _ALIKE_DURATION
        if on.extra:
            for index in np.flatnonzero(alike).tolist():
                if len((other := self._signatures[index]).extra) == len(on.extra):
                    reach = _ALIKE_SHAPE + 2 * math.hypot(on.shape_noise, other.shape_noise)
                    alike[index] = math.dist(on.shape, other.shape) < reach
        return alike


def _choose_own(library: Library, load: Load, readings: list[_Reading]) -> None:
    """Find the spans in each mark whose kind is too regularly in the marks to be there by chance."""
    census, taught = _Census(library, readings), TaughtModels()
    wholes = [reading.whole for reading in readings if reading.whole]
    is_simple = len(wholes) >= max(0.4 * len(readings), min(len(readings), 2))
    for index, reading in enumerate(readings):
        for span in reading.inside:
            owner = library.owner(span.part_id)
            rival = library.parts[span.part_id or 0] if owner and owner.name and owner is not load else None
            has_peer = any(_same_step(span, whole) for whole in wholes if whole is not span)
            if span is reading.whole:
                evidence = math.inf if has_peer or len(readings) < 3 else census.evidence(span, index) + 1
            elif rival and span.taught:
                continue
            elif is_simple and has_peer and any(span is edge for edge in reading.edges):
                evidence = math.inf
            else:
                evidence = census.evidence(span, index) - _SIMPLE_DOUBT * (is_simple or bool(reading.whole))
                if rival:
                    evidence -= min(max(taught.fit(rival, span) - 1, 0.0), _MOST_FOREIGN_DOUBT)
            if evidence > _ENOUGH:
                reading.own.append(span)
                if span is reading.whole or census.chance(span, index) < _RARE:
                    reading.telling.append(span)
    if not any(reading.own for reading in readings):  # roughly drawn marks, each around one run
        for reading in readings:
            total = sum(span.joules for span in reading.inside)
            reading.own = [
                span
                for span in reading.inside
                if span.joules > total / 2 and (not span.taught or library.owner(span.part_id) is load)
            ]


def _same_step(first: Span, second: Span) -> bool:
    return abs(math.log(first.watts / second.watts)) < _SAME_STEP


class _Census:
    """Counts the spans of each kind inside and outside the marks."""

    def __init__(self, library: Library, readings: list[_Reading]) -> None:
        spans = sorted(
            (span for span in library.history if span.on and span.off), key=lambda span: span.start
        )
        self._rows = {id(span): row for row, span in enumerate(spans)}
        self._likeness = _Likeness(spans)
        self._starts = np.array([span.start for span in spans])
        self._joules = np.array([span.joules for span in spans])
        self._within = np.zeros((len(readings), len(spans)), bool)
        self._at_edge = self._within.copy()
        for index, reading in enumerate(readings):
            reading.inside = [span for span in reading.inside if id(span) in self._rows]  # marks may overlap
            self._within[index, [self._rows[id(span)] for span in reading.inside]] = True
            self._at_edge[index, [self._rows[id(s)] for s in reading.edges if id(s) in self._rows]] = True
        self._outside = ~self._within.any(axis=0)
        self._lengths = np.array([reading.mark.end - reading.mark.start for reading in readings])
        self._unmarked_s = max(library.watched_s() - float(self._lengths.sum()), 0.0) + _PRIOR_WATCH_S

    def _chances(self, alike: NDArray[np.bool]) -> FloatArray:
        """Return, for each mark, the chance that as long a time elsewhere holds such a span."""
        apart = np.diff(self._starts[alike & self._outside], prepend=-np.inf, append=np.inf)
        covered = np.minimum(apart, self._lengths[:, None]).sum(axis=1)
        chances: FloatArray = np.minimum(covered / self._unmarked_s, 1.0)
        return chances

    def chance(self, span: Span, mark: int) -> float:
        """Return how common spans like this one are, over the length of a mark."""
        return float(self._chances(self._likeness.to(self._rows[id(span)]))[mark])

    def evidence(self, span: Span, mark: int) -> float:
        """Return the log odds that spans like this one belong to the marked appliance."""
        alike = self._likeness.to(self._rows[id(span)])
        share = self._joules[self._within[mark] & alike].sum() / (self._joules[self._within[mark]].sum() or 1)
        if share < _NEGLIGIBLE_SHARE:
            return -math.inf
        counts = (self._within & alike).sum(axis=1)
        chances = np.clip(_USED_TOGETHER * self._chances(alike), _LEAST_CHANCE, 1.0)
        presence = np.where(counts > 0, -np.log(chances), _ABSENT).sum()
        edges = (self._at_edge & alike).any(axis=1) * _AT_EDGE / np.sqrt(np.maximum(counts, 1))
        return float(presence + edges.sum() + 3 * min(share, 0.6))


def _take_back(
    library: Library, load: Load, own: list[Span], readings: list[_Reading], moves: Reassignment
) -> None:
    """Undo what earlier marks seemed to show, and all of them together no longer do."""
    kept = {id(span) for span in own}
    parts = {part.id: part for part in library.parts_of(load) if part.marked}
    for reading in readings:
        for span in reading.inside:
            if span.part_id in parts and span.taught and id(span) not in kept:
                span.taught = False
                moves.move(span, parts[span.part_id])
    for part in parts.values():
        if not part.inferred and not any(example.taught for example in part.examples):
            part.set_free(library.new_load().id)
            moves.touch([part])


def _sort_parts(library: Library, load: Load, readings: list[_Reading]) -> None:
    """Tell main parts, which show that a run is going on, from minor ones, and sum up each mark."""
    main: set[int | None] = set()
    for reading in readings:
        joules: dict[int | None, float] = {}
        for span in reading.own:
            joules[span.part_id] = joules.get(span.part_id, 0.0) + span.joules
        least = min(_MAIN_SHARE * sum(joules.values()), max(joules.values(), default=0.0))
        main.update(part_id for part_id, value in joules.items() if value >= least)
    telling = {span.part_id for reading in readings for span in reading.telling}
    largest = max((library.parts[key].model.watts for key in main if key in library.parts), default=0.0)
    main |= {part.id for part in library.parts_of(load) if part.model.watts > _MAIN_WATTS * largest} & telling
    main = main & telling or main
    own = [span for reading in readings for span in reading.own]
    seen = {span.part_id for span in own}
    for part in library.parts_of(load):
        if part.id in seen:
            part.minor = part.id not in main
            if len(own) > 3 * len(readings) and not any(e.on and e.on.from_waveform for e in part.examples):
                longest = max(example.end - example.start for example in own if example.part_id == part.id)
                part.longest = _LONGEST_FACTOR * (longest + 60) * (1 if part.minor else 2)

    for reading in readings:
        mark, own = reading.mark, sorted(reading.own, key=lambda span: span.start)
        mains = [span for span in own if span.part_id in main]
        mark.learned, mark.joules = bool(own), {}
        for span in mains:
            mark.joules[span.part_id or 0] = mark.joules.get(span.part_id or 0, 0.0) + span.joules
        mark.pause = _PAUSE_MARGIN * max(rests_between(own), default=0.0)
        mark.reach = 0.0
        if mains:
            lead, trail = mains[0].start - own[0].start, max(s.end for s in own) - max(s.end for s in mains)
            mark.reach = _PAUSE_MARGIN * max(lead, trail, *rests_between(mains))
    load.pause = max(mark.pause for mark in load.marks)
