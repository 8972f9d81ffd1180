"""Teaching from a run: one that is marked afterwards, or one that the user announces as it happens."""

import asyncio

from homeassistant.core import callback
from homeassistant.util import dt as dt_util

from .engine import Engine
from .meter import Meter
from .service_fields import refusal

# People say "now" a little before or after they reach the switch.
REACTION_SECONDS = 5.0
MAX_WAIT_SECONDS = 60.0
MAX_ANNOUNCED = 20


@callback
def async_switch_on(meter: Meter, name: str) -> None:
    """Note that a run begins. Nothing else changes until it ends, so the user is free to walk away."""
    if not meter.available:
        raise refusal("no_readings")
    announced = _announced(meter)
    announced.pop(name.casefold(), None)
    announced[name.casefold()] = dt_util.utcnow().timestamp() - REACTION_SECONDS
    if len(announced) > MAX_ANNOUNCED:
        del announced[next(iter(announced))]


async def async_switch_off(meter: Meter, name: str) -> int:
    """Learn from the run that was announced, and return the appliance's id."""
    now = dt_util.utcnow().timestamp()
    if (start := _announced(meter).get(name.casefold())) is None:
        raise refusal("not_switched_on", name=name)
    interval = (await meter.async_query(Engine.health)).interval or 0.0
    end = now + REACTION_SECONDS + min(interval, MAX_WAIT_SECONDS / 2)
    load_id = await async_teach(meter, name, start, end)
    _announced(meter).pop(name.casefold(), None)
    return load_id


async def async_teach(meter: Meter, name: str, start: float, end: float) -> int:
    """Learn from a marked run, and return the appliance's id."""
    if end <= start:
        raise refusal("end_before_start")
    if end > dt_util.utcnow().timestamp() + MAX_WAIT_SECONDS:
        raise refusal("end_in_future")
    # The engine could take the lesson early, but then the caller would not hear if it teaches nothing.
    await _async_wait_for_readings(meter, end)
    return await meter.async_edit(lambda engine: engine.teach(name, start, end))


async def _async_wait_for_readings(meter: Meter, until: float) -> None:
    news = asyncio.Event()
    unsubscribe = meter.async_subscribe_snapshot(news.set)
    try:
        async with asyncio.timeout(2 * MAX_WAIT_SECONDS):
            while (meter.snapshot.time or 0.0) < until:
                if not meter.available:
                    raise refusal("no_readings")
                news.clear()
                await news.wait()
    except TimeoutError:
        raise refusal("no_readings") from None
    finally:
        unsubscribe()


def _announced(meter: Meter) -> dict[str, float]:
    announced: dict[str, float] = meter.extras.setdefault("announced", {})
    return announced
