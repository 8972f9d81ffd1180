"""When the simulated appliances run."""

from functools import lru_cache
import math
from random import Random
from typing import NamedTuple

_SLOT_S = 25.0  # one switching in each
_JITTER_S = 2.5
_USUAL_SLOTS = {
    "microwave": (1, 2),
    "kettle": (2, 3),
    "fan": (3, 4),
    "washer": (4, 5),
    "lamp": (3, 4, 5),
    "fridge": (5, 6),
    "computer": (5, 6, 7),
}
_SLOTS = 2 * len(_USUAL_SLOTS)
_ROUND_S = _SLOTS * _SLOT_S


class Use(NamedTuple):
    """An appliance is on from `start` to `end`, in seconds."""

    appliance: str
    start: float
    end: float


def lively_uses(seed: int, start: float, end: float) -> list[Use]:
    """Return an endless schedule's rounds from `start` to `end`. Each appliance runs once a round."""
    rounds = range(math.floor(start / _ROUND_S), math.floor(end / _ROUND_S) + 1)
    return [use for number in rounds for use in _round(seed, number)]


@lru_cache(maxsize=16)
def _round(seed: int, number: int) -> tuple[Use, ...]:
    random = Random(f"{seed} {number}")
    times = [
        number * _ROUND_S + (slot + 0.5) * _SLOT_S + random.uniform(-_JITTER_S, _JITTER_S)
        for slot in range(_SLOTS)
    ]
    while (places := _fill_slots(random)) is None:
        pass
    return tuple(Use(name, times[on], times[off]) for name, on, off in places)


def _fill_slots(random: Random) -> list[tuple[str, int, int]] | None:
    """Give each appliance a slot to start and one to stop in, or return None at a dead end."""
    free, waiting, places = list(range(_SLOTS)), list(_USUAL_SLOTS), []
    while free:
        on = free.pop(0)
        choices = [(name, on + span) for name in waiting for span in _USUAL_SLOTS[name] if on + span in free]
        if not choices:
            return None
        name, off = random.choice(choices)
        waiting.remove(name)
        free.remove(off)
        places.append((name, on, off))
    return places
