"""Keeps the list of what is on, and corrects it against the meter."""

from dataclasses import dataclass, field
import math

from .durations import ANY_DURATION, Durations
from .identify import candidates_for, choose, scores_of, stopped_unseen, two_at_once
from .library import Library
from .pairing import SINKING_S, pair, shrunk_by
from .signature import Signature, correlation
from .spans import OpenSpan, Span
from .steps import Step

MAX_OPEN = 24
_SETTLING_S = 20.0
_TRAILING_S = 4.0
_SETTLING_SHARE = 0.12
_SINKING_SHARE = 0.25
_EXCESS_W = 8.0
_EXCESS_SHARE = 0.06
_SURE = 0.75
_OVERDUE = 0.04
_SURE_ENOUGH_EARLY = 0.6
_LONGEST_BRIDGED_GAP_S = 1800.0


@dataclass(slots=True)
class Tracker:
    """Turns steps into spans. Whoever calls it collects `closed`, each span with its end."""

    open: list[OpenSpan] = field(default_factory=list)
    trains: list[OpenSpan] = field(default_factory=list)  # periodic loads, which no level includes
    closed: list[tuple[OpenSpan, float]] = field(default_factory=list)
    coming: OpenSpan | None = None  # from a step that has not settled yet
    going: list[float] = field(default_factory=list)  # the starts of the spans that such a step ends
    unsettled: bool = False

    def preview(self, library: Library, step: Step) -> None:
        """Show what an unsettled step most likely means, without learning from it."""
        self.coming, self.going, self.unsettled = None, [], True
        if not step.signature.watts:
            return
        if step.rising:
            span = self._new_span(library, step.signature, step.began, step.level)
            self._identify(library, span, step.time)
            if span.confidence > _SURE_ENOUGH_EARLY:
                self.coming = span
        elif pairing := pair(library, self.open, step.signature, step.began, step.level):
            self.going = [span.start for span in pairing.spans]

    def apply(self, library: Library, step: Step, floor: float) -> int | None:
        """Take a settled step, and return the part that made it."""
        self.coming, self.going, self.unsettled = None, [], False
        if not step.signature.watts:
            return None
        part_id = self._rise(library, step) if step.rising else self._fall(library, step, floor)
        self.close_missed(library, step.began, step.level, floor)
        self.review(library, step.time)
        return part_id

    def _new_span(self, library: Library, on: Signature, start: float, level: float) -> OpenSpan:
        before = level - on.watts
        unexplained = before - sum(span.watts for span in self.open)
        span = OpenSpan(start, on, on, round(before, 1), unexplained, billed_to=start, watts=on.watts)
        span.candidates = candidates_for(library, on, start)
        return span

    def _rise(self, library: Library, step: Step) -> int | None:
        on = step.signature
        span = self._new_span(library, on, step.began, step.level)
        self._identify(library, span, step.time)
        last = self.open[-1] if self.open else None
        if (
            last
            and step.began - last.start < _SETTLING_S
            and on.watts < _SETTLING_SHARE * last.left.watts
            and (not on.from_waveform or (span.part_id is None and correlation(on, last.on) > 0.99))
        ):
            last.left = last.left.plus(on)
            return last.part_id
        if span.part_id is None and (both := two_at_once(library, on)):
            smaller, larger = both
            self._open(library, self._new_span(library, smaller, step.began, step.level - larger.watts), step)
            span = self._new_span(library, larger, step.began + 1e-3, step.level)
        self._open(library, span, step)
        return span.part_id

    def _open(self, library: Library, span: OpenSpan, step: Step) -> None:
        self.open.append(span)
        self._identify(library, span, step.time)
        if len(self.open) > MAX_OPEN:
            least = min(self.open[:-1], key=lambda other: (other.confidence > 0.5, other.watts))
            self.close(library, least, step.began)

    def _fall(self, library: Library, step: Step, floor: float) -> int | None:
        off, now = step.signature, step.began
        last = library.history[-1] if library.history else None
        trailing = (
            last is not None
            and last.off is not None
            and now - last.end < _TRAILING_S
            and off.watts < _SETTLING_SHARE * last.off.watts
        )
        if pairing := pair(library, self.open, off, now, step.level, trailing=trailing):
            if len(pairing.spans) == 1 and self._leaves_a_rest(pairing.spans[0], step):
                return self._divide(library, pairing.spans[0], step)
            total = sum(span.watts for span in pairing.spans)
            spans = sorted(pairing.spans, key=lambda span: span.watts)
            for span in spans:
                share = off if len(spans) == 1 else span.left.scaled(off.watts * span.watts / total)
                self.close(library, span, now, share, step.level)
            return spans[-1].part_id

        if trailing and last:
            return last.part_id
        must = sum(span.watts for span in self.open) - (step.level - floor) > off.watts / 2
        if (shrunk := shrunk_by(library, self.open, off, now, must=must)) is None:
            library.remember(
                Span(now, now, None, off, round(step.level + off.watts, 1), round(step.level, 1))
            )
            return stopped_unseen(library, off)
        if off.watts < _SINKING_SHARE * shrunk.left.watts and (
            not off.from_waveform or now - shrunk.start < SINKING_S
        ):
            shrunk.left = shrunk.left.plus(off, -1)
            return shrunk.part_id
        return self._divide(library, shrunk, step)

    def _leaves_a_rest(self, span: OpenSpan, step: Step) -> bool:
        """Tell whether a stop fell short of its start because a smaller load had started with it."""
        off = step.signature
        rest = span.watts - off.watts
        stayed = step.level - sum(other.watts for other in self.open if other is not span) - span.unexplained
        is_clear = rest > max((0.05 if off.from_waveform else 0.12) * off.watts, _EXCESS_W) + 3 * math.hypot(
            span.on.noise, off.noise
        )
        return is_clear and span.left.watts - off.watts > rest / 2 and abs(stayed - rest) < 0.3 * rest

    def _divide(self, library: Library, span: OpenSpan, step: Step) -> int | None:
        """End one share of a span, and let the rest go on."""
        part, rest = library.parts.get(span.part_id or 0), span.left.plus(step.signature, -1)
        if span.taught or (part and part.count > 2):
            # A known start that leads to another state, as a heater's does to its pump's.
            self.close(library, span, step.began, step.signature, step.level)
            remainder = self._new_span(library, rest, step.began, step.level)
        else:
            # Two loads started together.
            span.on = span.left = step.signature
            span.joules *= step.signature.watts / span.watts
            span.watts = step.signature.watts
            span.candidates = candidates_for(library, span.on, span.start)
            self.close(library, span, step.began, step.signature, step.level)
            remainder = self._new_span(library, rest, span.start + 1e-3, step.level)
        self._open(library, remainder, step)
        return span.part_id

    def close(
        self, library: Library, span: OpenSpan, end: float, off: Signature | None = None, after: float = 0.0
    ) -> None:
        """End a span. Only one whose stop was seen is learned from."""
        end = max(end, span.start)
        if off and not span.taught:
            scores = scores_of(library, span, self.open, end, off)
            part, span.confidence = choose(library, span, scores)
            span.part_id = part.id if part else None
        self.open = [other for other in self.open if other is not span]
        self.closed.append((span, end))
        record = Span(span.start, end, span.on, off, span.before, round(after, 1), span.part_id, span.taught)
        if off:
            owner = library.owner(span.part_id)
            in_company = owner is not None and any(
                other.start < span.start
                and library.owner(other.part_id) is owner
                and not library.parts[other.part_id or 0].minor
                for other in self.open
            )
            library.learn(
                record,
                library.parts.get(span.part_id or 0),
                in_company=in_company,
                sure=span.confidence > _SURE or not (owner and owner.name),
            )
            library.evict(end, (other.part_id for other in self.open))
        library.remember(record)

    def _identify(self, library: Library, span: OpenSpan, now: float) -> None:
        if not span.taught:
            part, span.confidence = choose(library, span, scores_of(library, span, self.open, now))
            span.part_id = part.id if part else None

    def review(self, library: Library, now: float) -> None:
        """Decide afresh what each span is, now that it is older and has other company."""
        taken = set()
        for span in reversed(self.open):
            if span.part_id in taken:  # an appliance's part cannot be on twice
                span.candidates = [c for c in span.candidates if c.part_id != span.part_id]
                span.taught = False
            self._identify(library, span, now)
            span.watts = span.left.watts
            if span.part_id and (part := library.parts.get(span.part_id)):
                if library.loads[part.load_id].name:
                    taken.add(part.id)
                if span.intact and (typical := part.model.durations.typical):
                    sunk = 1 - math.exp(-8 * max(now - span.start, 0.0) / (typical + 1))
                    span.watts *= 1 + round(sunk * (min(max(part.model.fade, 0.75), 1.25) - 1), 2)

    def reconsider(self, library: Library, now: float) -> None:
        """Match what is on against a library that has been edited."""
        self.coming = None
        self.trains = [span for span in self.trains if span.part_id in library.parts]
        for span in self.open:
            if span.part_id not in library.parts:
                span.part_id, span.taught = None, False
            span.candidates = candidates_for(library, span.on, span.start)
        self.review(library, now)

    def close_missed(
        self, library: Library, now: float, level: float, floor: float, since: float = math.inf
    ) -> None:
        """Close spans, begun before `since`, whose power the meter no longer shows."""
        while spans := [span for span in self.open if span.start < since]:
            total = sum(span.watts for span in spans)
            excess = total - (level - floor)
            is_over = excess > _EXCESS_W + _EXCESS_SHARE * total
            suspects = []
            for span in spans:
                lasting = _durations(library, span).share_longer(now - span.start)
                doubt = math.log(lasting) + 2 * span.confidence
                if is_over and span.watts < 2 * excess:
                    suspects.append((2 * min(abs(math.log(span.watts / excess)), 3.0) + doubt, span, 0.0))
                elif is_over:
                    suspects.append((1 + 4 * excess / span.watts, span, span.watts - excess))
                elif (
                    lasting < _OVERDUE
                    and span.unexplained - (level - total) > 0.6 * span.watts + _EXCESS_SHARE * total
                ):
                    suspects.append((doubt, span, 0.0))
            if not suspects:
                return
            _, span, watts = min(suspects, key=lambda suspect: suspect[0])
            if watts:
                span.left, span.watts = span.left.scaled(watts), watts
            else:
                self.close(library, span, now)

    def expire(self, library: Library, now: float, level: float, expiry: float) -> None:
        """Give up on old starts, except an appliance's whose power is still there."""
        for span in [span for span in self.open if now - span.start > expiry]:
            owner = library.owner(span.part_id)
            unexplained = level - sum(other.watts for other in self.open)
            if not (owner and owner.name) or span.unexplained - unexplained > span.watts / 2:
                self.close(library, span, now)

    def close_unwatched(self, library: Library, last_seen: float, now: float) -> None:
        """After a long time without news from the meter, end what has had the time to stop."""
        if now - last_seen > _LONGEST_BRIDGED_GAP_S:
            for span in list(self.open):
                durations = _durations(library, span)
                if (
                    durations.share_longer(now - span.start)
                    < durations.share_longer(last_seen - span.start) / 2
                ):
                    self.close(library, span, last_seen)


def _durations(library: Library, span: OpenSpan) -> Durations:
    part = library.parts.get(span.part_id) if span.part_id else None
    return part.model.durations if part else ANY_DURATION
