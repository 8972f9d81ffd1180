"""Learns an appliance from marked runs, inside which other loads switched too."""

from dataclasses import dataclass, replace
import math

from .library import MAX_PARTS_PER_LOAD, Library, example_of, rests_between
from .loads import Load
from .parts import Part, PartModel
from .spans import Span

_SAME_STEP = 0.3
_ALIKE = 0.12
_ANCHOR_SHARE = 0.25
_CLAIM_MARGIN = 1.5


@dataclass(slots=True)
class _Mark:
    start: float
    end: float
    inside: list[Span]
    edges: list[Span]
    whole: Span | None


def learn_from_marks(library: Library, load: Load, unfinished: list[Span], slack: float) -> bool:
    """Work out the load's parts afresh from its marks. Return whether the latest mark showed anything."""
    if not library.history:
        return False
    known_from = library.history[0].end if len(library.history) > 1000 else -math.inf
    marks = [
        _read(library, start, end, unfinished, slack) for start, end in load.marks if start >= known_from
    ]
    chosen = [_own_spans(library, load, mark, marks) for mark in marks]
    if not any(chosen) or load.marks[-1][0] < known_from:
        return False
    own = list({id(span): span for spans in chosen for span in spans}.values())
    touched = _release(library, load, own, marks)
    for span in sorted(own, key=lambda span: -span.joules):
        touched |= adopt(library, load, span, marked=True)
    rests = [rest for spans in chosen for rest in rests_between(sorted(spans, key=lambda span: span.start))]
    load.pause = 1.3 * max(rests, default=0.0)
    touched |= claim_alike(library, load)
    refresh(library, touched | {part.id for part in library.parts_of(load)})
    return bool(chosen[-1])


def _read(library: Library, start: float, end: float, unfinished: list[Span], slack: float) -> _Mark:
    slack = max(slack, 0.01 * (end - start))
    near = [span for span in library.history if span.end >= start - slack and span.start <= end + slack]
    starts = [span for span in near + unfinished if span.on and abs(span.start - start) <= slack]
    stops = [span for span in near if span.off and abs(span.end - end) <= slack]
    whole = _whole(library, starts, stops, near)
    inside = [s for s in near if s.on and s.off and s.start >= start - slack and s.end <= end + slack]
    if whole and not any(span is whole for span in inside):
        inside = [span for span in inside if span.start != whole.start and span.end != whole.end] + [whole]
    edges = [span for span in inside if abs(span.start - start) <= slack or abs(span.end - end) <= slack]
    return _Mark(start, end, inside, edges, whole)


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
    whole = replace(first, end=last.end, off=last.off, after=last.after, part_id=None, taught=False)
    library.history = [span for span in library.history if span is not first and span is not last]
    library.history.append(whole)
    return whole


def _alike(first: Span, second: Span) -> bool:
    a, b = first.on, second.on
    if a is None or b is None or abs(a.watts - b.watts) > _ALIKE * a.watts + 3:
        return False
    if a.extra and len(a.extra) == len(b.extra):
        return math.dist(a.shape, b.shape) < 0.15 + 2 * math.hypot(a.shape_noise, b.shape_noise)
    return abs(math.log((first.end - first.start + 10) / (second.end - second.start + 10))) < 1.1


def _own_spans(library: Library, load: Load, mark: _Mark, marks: list[_Mark]) -> list[Span]:
    """Return the spans in a mark that are too frequent in the marks to be there by chance."""
    history = library.history
    marked_s = sum(other.end - other.start for other in marks)
    watched_s = max(history[-1].end - history[0].start - marked_s, 0.0)
    inside = {id(span) for other in marks for span in other.inside}
    total = sum(span.joules for span in mark.inside) or 1.0
    simple = sum(other.whole is not None for other in marks) > len(marks) / 2
    own = []
    for span in mark.inside:
        if span is mark.whole:
            own.append(span)
            continue
        owner = library.owner(span.part_id)
        if owner and owner.name and owner is not load and span.taught:
            continue
        counts = [sum(_alike(span, other) for other in each.inside) for each in marks]
        outside = sum(_alike(span, other) and id(other) not in inside for other in history)
        expected = (outside + 1) / (watched_s + 4 * 3600) * marked_s
        enrichment = sum(counts) / expected
        presence = sum(count > 0 for count in counts)
        share = sum(other.joules for other in mark.inside if _alike(span, other)) / total
        is_edge = any(span is edge for edge in mark.edges)
        foreign = owner is not None and owner.name is not None and owner is not load
        if mark.whole or simple and mark.whole:
            belongs = presence >= max(3, 0.7 * len(marks)) and enrichment > 5 and not foreign
        elif foreign:
            belongs = (is_edge or presence >= 2) and enrichment > 4
        else:
            belongs = (
                (is_edge and (enrichment > 2 or share > 0.2))
                or (share > 0.25 and enrichment > 3)
                or (presence >= max(2, 0.4 * len(marks)) and enrichment > 3)
                or (sum(counts) >= 4 and enrichment > 8)
            )
        if belongs:
            own.append(span)
    if not own and not mark.whole:
        # A roughly drawn mark around one run.
        filling = [
            s
            for s in mark.inside
            if s.joules > total / 2 and not (s.taught and library.owner(s.part_id) is not load)
        ]
        own = filling
    return own


def _release(library: Library, load: Load, own: list[Span], marks: list[_Mark]) -> set[int]:
    """Take back what earlier marks seemed to show, and the later ones no longer do."""
    kept = {id(span) for span in own}
    parts = {part.id: part for part in library.parts_of(load) if part.marked}
    for mark in marks:
        for span in mark.inside:
            if span.part_id in parts and span.taught and id(span) not in kept:
                span.taught = False
                for example in parts[span.part_id].examples:
                    example.taught = example.taught and example.start != span.start
    touched = set()
    for part in parts.values():
        if not any(example.taught for example in part.examples):
            part.load_id, part.marked = library.new_load().id, False
            touched.add(part.id)
    return touched


def adopt(library: Library, load: Load, span: Span, *, marked: bool = False) -> set[int]:
    """Make a span a taught example of the load. Return the parts that have changed."""
    assert span.on
    parts = library.parts_of(load)
    fits = [
        (fit, part)
        for part in parts
        if part.shape_id is None and (fit := _near_fit(part.model, span)) is not None
    ]
    former = library.parts.get(span.part_id or 0)
    if former and former.shape_id is not None:
        emptied, former.load_id = library.loads[former.load_id], load.id
        span.taught = True
        library.drop_if_empty(emptied)
        return {former.id}
    if not fits and len(parts) >= MAX_PARTS_PER_LOAD:
        return set()
    touched = _leave(library, span)
    span.taught = True
    if fits:
        part = max(fits, key=lambda found: found[0])[1]
        _join(part, span)
        part.refit()
    else:
        part = library.new_part(load, span)
        part.marked = marked
    part.reference = part.reference or (former.reference if former else None)
    return touched | {part.id}


def _near_fit(model: PartModel, span: Span) -> float | None:
    """Like a part's own gate, but narrower: two settings of an appliance make two parts."""
    assert span.on
    deviation = abs(math.log(span.on.watts / model.watts))
    if deviation > max(2.5 * model.spread, _ALIKE) + 2 * span.on.noise / span.on.watts:
        return None
    return model.fit(span.on)


def _join(part: Part, span: Span) -> None:
    span.part_id = part.id
    part.examples = [example for example in part.examples if example.start != span.start]
    part.examples.append(example_of(span))
    part.count += 1


def _leave(library: Library, span: Span) -> set[int]:
    if (part := library.parts.get(span.part_id or 0)) is None:
        return set()
    part.examples = [example for example in part.examples if example.start != span.start]
    part.count = max(part.count - 1, len(part.examples))
    span.part_id = None
    return {part.id}


def claim_alike(library: Library, load: Load) -> set[int]:
    """Move to the load the spans in the history that it explains as well as their unknown owners do.

    Nobody marks every run, so an unknown load has usually formed from the others, and would outvote the few.
    Minor parts are too common for that: they are claimed only close to a main one.
    """
    parts = [part for part in library.parts_of(load) if part.shape_id is None]
    energy = {part.id: sum(span.joules for span in part.examples if span.taught) for part in parts}
    least = min(_ANCHOR_SHARE * sum(energy.values()), max(energy.values(), default=0.0))
    main = [part for part in parts if energy[part.id] >= least]
    touched: set[int] = set()
    for group in (main, [part for part in parts if energy[part.id] < least]):
        times = [(s.start - load.pause, s.end + load.pause) for s in library.spans_of(load)]
        moves = []
        for span in library.history:
            owner = library.owner(span.part_id)
            if span.taught or not (span.on and span.off) or (owner and owner.kept):
                continue
            fits = [(fit, part) for part in group if (fit := part.model.fit_whole(span)) is not None]
            if not fits or (
                group is not main and not any(a <= span.end and span.start <= b for a, b in times)
            ):
                continue
            fit, part = max(fits, key=lambda found: found[0])
            former = library.parts.get(span.part_id or 0)
            rival = former.model.fit_whole(span) if former and former.count > 2 else None
            if fit > max(1.0, (rival or 0.0) - _CLAIM_MARGIN):
                moves.append((span, part))
        for span, part in moves:
            touched |= _leave(library, span)
            _join(part, span)
    return touched


def refresh(library: Library, part_ids: set[int]) -> None:
    """Refit parts whose examples have changed, and recount their loads."""
    loads = {}
    for part_id in sorted(part_ids):
        if (part := library.parts.get(part_id)) is None:
            continue
        loads[part.load_id] = library.loads[part.load_id]
        if part.examples:
            part.refit()
        else:
            library.remove_part(part)
    for load in loads.values():
        if load.id in library.loads:
            library.recount(load)
