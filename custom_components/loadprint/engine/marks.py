"""Learns an appliance from marked runs, inside which other loads switched too."""

from dataclasses import dataclass, field, replace
import math

import numpy as np
from numpy.typing import NDArray

from .library import Library, rests_between
from .loads import Load, Mark
from .membership import Reassignment
from .spans import Span

_SAME_STEP = 0.3  # in log watts, between a start and its stop
_ALIKE_WATTS = 0.12
_ALIKE_DURATION = 1.1  # in log seconds
_ALIKE_SHAPE = 0.15
_NEGLIGIBLE_SHARE = 0.01
_MAIN_SHARE = 0.25
_PAUSE_MARGIN = 1.3


@dataclass(slots=True)
class _Reading:
    """What the history holds for one mark. `whole` is a span that fills it, `edges` touch one of its ends."""

    mark: Mark
    inside: list[Span]
    edges: list[Span]
    whole: Span | None
    own: list[Span] = field(default_factory=list)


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
    """Find the spans in each mark that are too frequent in the marks to be there by chance."""
    spans = [span for span in library.history if span.on and span.off]
    rows = {id(span): row for row, span in enumerate(spans)}
    likeness = _Likeness(spans)
    joules = np.array([span.joules for span in spans])
    within = np.zeros((len(readings), len(spans)), bool)
    for index, reading in enumerate(readings):
        reading.inside = [span for span in reading.inside if id(span) in rows]  # marks may overlap
        within[index, [rows[id(span)] for span in reading.inside]] = True
    outside = ~within.any(axis=0)
    wholes = [rows[id(r.whole)] for r in readings if id(r.whole) in rows]
    marked_s = sum(reading.mark.end - reading.mark.start for reading in readings)
    unmarked_s = max(library.watched_s() - marked_s, 0.0) + 4 * 3600

    for index, reading in enumerate(readings):
        total = float(joules[within[index]].sum()) or 1.0
        for span in reading.inside:
            owner = library.owner(span.part_id)
            is_foreign = owner is not None and owner.name is not None and owner is not load
            if span is reading.whole:
                reading.own.append(span)
            elif not (is_foreign and span.taught):
                alike = likeness.to(rows[id(span)])
                counts = (within & alike).sum(axis=1)
                evidence = _Evidence(
                    count=int(counts.sum()),
                    marks=int((counts > 0).sum()),
                    of_marks=len(readings),
                    enrichment=counts.sum() / marked_s / (((alike & outside).sum() + 1) / unmarked_s),
                    share=float(joules[within[index] & alike].sum()) / total,
                    at_edge=any(span is edge for edge in reading.edges),
                    foreign=is_foreign,
                )
                if reading.whole or len(wholes) > len(readings) / 2:
                    like_a_whole = any(
                        abs(math.log(spans[row].watts / span.watts)) < _ALIKE_WATTS for row in wholes
                    )
                    belongs = (like_a_whole and evidence.at_edge) or evidence.is_overwhelming
                else:
                    belongs = evidence.is_enough
                if belongs:
                    reading.own.append(span)
        if not reading.own and len(wholes) <= len(readings) / 2:  # a roughly drawn mark around one run
            reading.own = [
                span for span in reading.inside if span.joules > total / 2 and not span.taught
            ] or [span for span in reading.inside if span.taught and library.owner(span.part_id) is load]


@dataclass(frozen=True, slots=True)
class _Evidence:
    """How spans of one kind relate to the marks. `enrichment` is their rate inside over their rate outside."""

    count: int
    marks: int
    of_marks: int
    enrichment: float
    share: float  # of the energy in this mark
    at_edge: bool
    foreign: bool  # another appliance explains it

    @property
    def is_overwhelming(self) -> bool:
        """Whether it belongs even to an appliance whose runs are single spans."""
        if self.foreign or self.share < 10 * _NEGLIGIBLE_SHARE:
            return False
        is_usual = self.marks >= max(3, 0.7 * self.of_marks)
        return self.enrichment > 10 and (is_usual or (self.share > 0.5 and self.count >= 2))

    @property
    def is_enough(self) -> bool:
        """Whether it belongs to an appliance with a programme."""
        if self.share < _NEGLIGIBLE_SHARE:
            return False
        if self.at_edge and self.enrichment > 3:
            return True
        # People use things together, so a foreign load is enriched a few times over as well.
        if self.marks >= max(2, 0.5 * self.of_marks) and self.enrichment > (8 if self.foreign else 5):
            return True
        return not self.foreign and (
            (self.share > _MAIN_SHARE and self.enrichment > 4) or (self.count >= 4 and self.enrichment > 10)
        )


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
        if not any(example.taught for example in part.examples):
            part.load_id, part.marked, part.minor = library.new_load().id, False, False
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
    seen = {span.part_id for reading in readings for span in reading.own}
    for part in library.parts_of(load):
        if part.id in seen:
            part.minor = part.id not in main

    for reading in readings:
        mark, own = reading.mark, sorted(reading.own, key=lambda span: span.start)
        mains = [span for span in own if span.part_id in main]
        mark.joules = sum(span.joules for span in mains)
        mark.pause = _PAUSE_MARGIN * max(rests_between(own), default=0.0)
        mark.reach = 0.0
        if mains:
            lead, trail = mains[0].start - own[0].start, max(s.end for s in own) - max(s.end for s in mains)
            mark.reach = _PAUSE_MARGIN * max(lead, trail, *rests_between(mains))
    load.pause = max(mark.pause for mark in load.marks)
