"""A part is one recurring step: a heater, a pump, a fan speed. It is described by its examples."""

from bisect import bisect
from dataclasses import dataclass, field
import math
from statistics import median

from .durations import Durations
from .likelihood import shape_score, size_score
from .rhythm import empty_counts
from .signature import Signature
from .spans import Span

MAX_EXAMPLES = 32
MAX_TAUGHT_EXAMPLES = 16

_NO_LIMIT_S = 1e9
_PRIOR_WEIGHT = 3
_MOST_SPREAD = 0.12
_PRIOR_SHAPE_SPREAD = 0.04
_LEAST_WATTS_SPREAD = 1.5
_LEAST_RIPPLE_W = 1.0
_MOTOR_INRUSH = 1.35
_MOTOR_REACH = 0.45  # in log watts: how hard a compressor starts depends on how warm it has become
_ODD_START = -1.2
_SENSOR_GATE = 5.0
_WAVEFORM_GATE = 3.2
_SHAPE_GATE = 3.5
_INRUSH_EDGES = (1.1, 1.35, 2.0, 4.5)
_ANY_INRUSH = (0.55, 0.17, 0.12, 0.1, 0.06)


def _spread(deviations: list[float], prior: float) -> float:
    """Return a standard deviation that outliers cannot inflate, and that is `prior` until there is data."""
    seen = 1.48 * median(deviations)
    count = len(deviations) - 1
    return math.sqrt((_PRIOR_WEIGHT * prior**2 + count * seen**2) / (_PRIOR_WEIGHT + count))


def _own_ripple(on: Signature) -> float:
    ripple = on.ripple or 0.0
    return math.sqrt(max(ripple**2 - on.calm**2, (ripple / 3) ** 2)) + _LEAST_RIPPLE_W


class PartModel:
    """The statistics of a part's examples. It is derived, and so never stored."""

    def __init__(self, examples: list[Span]) -> None:
        starts = [span.on for span in examples if span.on]
        latest = starts[-1]
        self.shape: tuple[float, ...] = ()
        self.shape_spread = _PRIOR_SHAPE_SPREAD
        if latest.extra:
            shapes = [on.shape for on in starts if len(on.extra) == len(latest.extra)]
            self.shape = tuple(median(column) for column in zip(*shapes, strict=True))
            distances = [math.dist(shape, self.shape) / 1.48 for shape in shapes]
            self.shape_spread = max(_spread(distances, _PRIOR_SHAPE_SPREAD), _PRIOR_SHAPE_SPREAD / 2)

        prior = median(on.repeatability for on in starts)
        self._gate = _WAVEFORM_GATE if latest.from_waveform else _SENSOR_GATE
        self._volts = median([on.volts for on in starts if on.volts] or [0.0])
        # What the user taught weighs double, so that ageing is followed but a neighbour is not.
        anchors = [span.on for span in examples if span.on and span.taught]
        self.log_watts = median(self._log_watts(on) for on in starts + anchors)
        self.watts = math.exp(self.log_watts)
        spread = _spread([abs(self._log_watts(on) - self.log_watts) for on in starts], prior)
        self.spread = math.hypot(
            min(max(spread, 0.6 * prior), max(_MOST_SPREAD, prior)), _LEAST_WATTS_SPREAD / self.watts
        )
        peaks = sorted(on.inrush for on in starts if on.inrush)
        self.inrush = median(peaks) if peaks else None
        deviations = [abs(math.log(peak / (self.inrush or 1))) for peak in peaks or [1.0]]
        self._inrush_spread = max(_spread(deviations, 0.06 + 0.2 * math.log(self.inrush or 1)), 0.05)
        # What always starts with a surge does not start without one. Noise can only add to a peak.
        surge = peaks[len(peaks) // 5] - 1 if len(peaks) >= 3 and latest.from_waveform else 0.0
        self._least_inrush = 1 + min(0.4 * surge, 0.15) if surge > 0.2 else 0.0
        self._is_motor = (self.inrush or 1) >= _MOTOR_INRUSH and not latest.from_waveform
        reach = math.exp(
            max(self._gate * self.spread + 0.2 * bool(self._volts), _MOTOR_REACH * self._is_motor)
        )
        self.low, self.high = self.watts / reach, self.watts * reach

        counts = [2 * share for share in _ANY_INRUSH]
        for peak in peaks:
            counts[bisect(_INRUSH_EDGES, peak)] += 1
        self._inrush = [math.log(n / sum(counts) / s) for n, s in zip(counts, _ANY_INRUSH, strict=True)]

        ripples = [math.log(_own_ripple(on)) for on in starts if on.ripple is not None]
        self._ripple = math.exp(median(ripples)) if ripples else None
        middle = math.log(self._ripple or 1)
        self._ripple_spread = max(_spread([abs(value - middle) for value in ripples] or [0.0], 0.7), 0.4)

        whole = [(span.on, span.off, span.end - span.start) for span in examples if span.on and span.off]
        self.durations = Durations([seconds for _, _, seconds in whole])
        self.stop_watts = math.exp(median([self._log_watts(off) for _, off, _ in whole] or [self.log_watts]))
        deviations = [abs(self._log_watts(off) - math.log(self.stop_watts)) for _, off, _ in whole]
        self.stop_spread = math.hypot(_spread(deviations or [0.0], prior), _LEAST_WATTS_SPREAD / self.watts)
        self.fade = median([off.watts / on.watts for on, off, _ in whole] or [1.0])

    def _log_watts(self, step: Signature) -> float:
        """Return a step's size as it would be at the part's usual voltage."""
        return math.log(step.watts_at(self._volts))

    def typical(self) -> Signature:
        """Return the signature in the middle of the examples."""
        return Signature(
            self.watts,
            tuple(self.watts * value / self.shape[0] for value in self.shape[1:]),
            inrush=self.inrush,
            volts=self._volts or None,
        )

    def has_shape_of(self, other: PartModel) -> bool:
        """Tell whether nothing but their size tells two parts' steps apart."""
        if not self.shape or len(self.shape) != len(other.shape):
            return True
        return math.dist(self.shape, other.shape) < 2 * math.hypot(self.shape_spread, other.shape_spread)

    def fit(self, on: Signature) -> float | None:
        """Score a start, or return None if it lies outside this part's spread plus the noise."""
        deviation = self._log_watts(on) - self.log_watts
        spread = math.hypot(self.spread, on.noise / on.watts)
        score = size_score(deviation, spread) if abs(deviation) <= self._gate * spread else -math.inf
        if self._is_motor and (on.inrush or 1) >= _MOTOR_INRUSH and abs(deviation) <= _MOTOR_REACH:
            score = max(score, size_score(deviation, _MOTOR_REACH / 2) + _ODD_START)
        if score == -math.inf:
            return None
        score += self._inrush_score(on)
        if len(self.shape) == len(on.extra) + 1:
            distance = math.dist(on.shape, self.shape)
            spread = math.hypot(self.shape_spread, on.shape_noise)
            if distance > _SHAPE_GATE * spread or (on.inrush or math.inf) < self._least_inrush:
                return None
            score += shape_score(distance, spread, len(on.extra))
        return score

    def _inrush_score(self, on: Signature) -> float:
        if on.inrush is None or self.inrush is None:
            return 0.0
        if not on.from_waveform:  # a slow sensor catches the peak only by luck
            return self._inrush[bisect(_INRUSH_EDGES, on.inrush)]
        spread = math.hypot(self._inrush_spread, 1.5 * math.hypot(on.noise, on.blur) / on.size)
        return size_score(math.log(on.inrush / self.inrush), spread) - size_score(0, 0.4)

    def ripple_score(self, on: Signature) -> float:
        """Score how restless the mains became: a magnetron or a drum is, a heater is not."""
        if on.ripple is None or self._ripple is None:
            return 0.0
        expected = math.hypot(self._ripple, on.calm)
        return size_score(math.log((on.ripple + _LEAST_RIPPLE_W) / expected), self._ripple_spread) - 0.4

    def fit_whole(self, span: Span) -> float | None:
        """Score a finished span."""
        score = self.fit(span.on) if span.on else None
        if score is None or span.on is None or span.off is None:
            return score
        return score + self.ripple_score(span.on) + self.ending_score(span.end - span.start, span.off)

    def ending_score(self, seconds: float, off: Signature) -> float:
        """Score a duration and a stop. The stop mostly repeats the start's evidence, so it can only object."""
        spread = math.hypot(self.stop_spread, off.noise / off.watts)
        misfit = size_score(self._log_watts(off) - math.log(self.stop_watts), spread) - size_score(0, spread)
        return self.durations.ended_score(seconds) + 0.5 * misfit


@dataclass(slots=True)
class Part:
    """A part, and the load that owns it. A periodic part is recognised by its burst's `shape_id` instead."""

    id: int
    load_id: int
    examples: list[Span]
    count: int = 1
    unfitted: int = 0  # the latest examples, which the model does not know yet
    starts: list[float] = field(default_factory=empty_counts)  # by its load's time of rest before them
    marked: bool = False  # inferred from marked runs, so later marks may take it back
    minor: bool = False  # too common a step to show by itself that its load is running
    inferred: bool = False  # joined to its load by its timing alone, so it may leave again
    longest: float = _NO_LIMIT_S  # seconds: the parts of a programme are timed by the machine
    shape_id: int | None = None
    reference: Signature | None = None  # a clean start with its waveform
    model: PartModel = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        self.model = PartModel(self.examples[: len(self.examples) - self.unfitted])

    @property
    def is_established(self) -> bool:
        """Whether it has been seen often enough for its habits to be trusted."""
        return self.count > 2

    @property
    def last_seen(self) -> float:
        """When its latest example ended."""
        return self.examples[-1].end

    def set_free(self, load_id: int) -> None:
        """Move to a load, and drop the role that it had in the former one."""
        self.load_id, self.longest = load_id, _NO_LIMIT_S
        self.marked = self.minor = self.inferred = False

    def add(self, span: Span) -> None:
        """Learn from one more span. A model that has settled is refitted only now and then."""
        self.examples.append(span)
        self.count += 1
        self.unfitted += 1
        if span.taught or self.unfitted > len(self.examples) // 4:
            self.refit()

    def refit(self) -> None:
        """Drop the oldest examples beyond the bound and fit the model to the rest."""
        ordered = sorted(self.examples, key=lambda span: span.start)
        taught = [span for span in ordered if span.taught][-MAX_TAUGHT_EXAMPLES:]
        seen = [span for span in ordered if not span.taught][len(taught) - MAX_EXAMPLES :]
        self.examples, self.unfitted = sorted(taught + seen, key=lambda span: span.start), 0
        self.model = PartModel(self.examples)


class TaughtModels:
    """Judges spans by what the user taught alone, since a part may have learned the very span by mistake."""

    def __init__(self) -> None:
        self._models: dict[int, PartModel] = {}

    def fit(self, part: Part, span: Span) -> float:
        """Score a finished span, with 0 for one outside the gate."""
        if part.id not in self._models:
            taught = [example for example in part.examples if example.taught]
            self._models[part.id] = PartModel(taught) if taught else part.model
        return self._models[part.id].fit_whole(span) or 0.0
