"""Triggers for the automation editor."""

from collections.abc import Mapping
from typing import Any, ClassVar, cast, override

from homeassistant.const import ATTR_DEVICE_ID, ATTR_ENTITY_ID, CONF_OPTIONS, CONF_TARGET
from homeassistant.core import CALLBACK_TYPE, Event, HomeAssistant, callback
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.target import TargetSelection, async_extract_referenced_entity_ids
from homeassistant.helpers.trigger import (
    Trigger,
    TriggerActionRunner,
    TriggerConfig,
    TriggerNotTriggeredReporter,
)
from homeassistant.helpers.typing import ConfigType
import probatio

from .events import EVENT_FINISHED, EVENT_STARTED, EVENT_UNKNOWN_LOAD

_SCHEMA = probatio.Schema(
    {probatio.Optional(CONF_TARGET): cv.TARGET_FIELDS, probatio.Optional(CONF_OPTIONS): {}}
)


class _EventTrigger(Trigger):
    """Fires on one of the integration's events: for its target or, without one, for everything."""

    event_type: ClassVar[str]
    description: ClassVar[str]

    @override
    @classmethod
    async def async_validate_config(cls, hass: HomeAssistant, config: ConfigType) -> ConfigType:
        return cast(ConfigType, _SCHEMA(config))

    def __init__(self, hass: HomeAssistant, config: TriggerConfig) -> None:
        super().__init__(hass, config)
        self._target = TargetSelection(config.target) if config.target else None

    @override
    async def async_attach_runner(
        self, run_action: TriggerActionRunner, did_not_trigger: TriggerNotTriggeredReporter | None = None
    ) -> CALLBACK_TYPE:
        @callback
        def run(event: Event) -> None:
            if self._is_targeted(event.data):
                run_action(dict(event.data), self.description, event.context)

        return self._hass.bus.async_listen(self.event_type, run)

    def _is_targeted(self, data: Mapping[str, Any]) -> bool:
        if self._target is None or data.get(ATTR_DEVICE_ID) in self._target.device_ids:
            return True
        # Resolved at each event, so that an area or a label covers appliances that are named later.
        selected = async_extract_referenced_entity_ids(self._hass, self._target, primary_entities_only=False)
        return data.get(ATTR_ENTITY_ID) in selected.referenced | selected.indirectly_referenced


class StartedTrigger(_EventTrigger):
    """An appliance began a run."""

    event_type = EVENT_STARTED
    description = "appliance started"


class FinishedTrigger(_EventTrigger):
    """An appliance's run is over."""

    event_type = EVENT_FINISHED
    description = "appliance finished"


class UnknownLoadTrigger(_EventTrigger):
    """An unknown load has recurred and waits for a name."""

    event_type = EVENT_UNKNOWN_LOAD
    description = "unknown load found"


async def async_get_triggers(hass: HomeAssistant) -> dict[str, type[Trigger]]:
    """Return the integration's triggers."""
    return {"started": StartedTrigger, "finished": FinishedTrigger, "unknown_load": UnknownLoadTrigger}
