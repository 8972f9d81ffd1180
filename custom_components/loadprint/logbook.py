"""Describes the integration's events in the logbook."""

from collections.abc import Callable
from typing import Any

from homeassistant.components.logbook import (
    LOGBOOK_ENTRY_ENTITY_ID,
    LOGBOOK_ENTRY_MESSAGE,
    LOGBOOK_ENTRY_NAME,
    LazyEventPartialState,
)
from homeassistant.const import ATTR_ENTITY_ID, ATTR_NAME
from homeassistant.core import HomeAssistant, callback

from .const import DOMAIN
from .events import EVENT_FINISHED, EVENT_STARTED, EVENT_UNKNOWN_LOAD
from .wording import async_text, format_duration, format_energy, format_power


@callback
def async_describe_events(
    hass: HomeAssistant,
    async_describe_event: Callable[[str, str, Callable[[LazyEventPartialState], dict[str, Any]]], None],
) -> None:
    """Describe logbook events."""

    @callback
    def describe(event: LazyEventPartialState) -> dict[str, Any]:
        data = event.data
        if event.event_type == EVENT_FINISHED:
            message = async_text(
                hass,
                "logbook_finished",
                duration=format_duration(data["duration"]),
                energy=format_energy(data["kwh"]),
            )
        elif event.event_type == EVENT_UNKNOWN_LOAD:
            message = async_text(hass, "logbook_unknown_load", power=format_power(data["watts"]))
        else:
            message = async_text(hass, "logbook_started")
        return {
            LOGBOOK_ENTRY_NAME: data[ATTR_NAME],
            LOGBOOK_ENTRY_MESSAGE: message,
            LOGBOOK_ENTRY_ENTITY_ID: data[ATTR_ENTITY_ID],
        }

    for event_type in (EVENT_STARTED, EVENT_FINISHED, EVENT_UNKNOWN_LOAD):
        async_describe_event(DOMAIN, event_type, describe)
