"""What the tests of actions, prompts and automations share."""

from homeassistant.components import persistent_notification
from homeassistant.helpers import device_registry as dr, entity_registry as er
from homeassistant.util import dt as dt_util
from pytest_homeassistant_custom_component.common import MockConfigEntry, async_fire_time_changed

from custom_components.loadprint.const import DOMAIN

ODD_NAMES = ["<img onerror>", "{{ 1 }}", "=1+1", "Küche", "冰箱"]


async def call(hass, action, context=None, **fields):
    """Call one of the integration's actions, and return its response if it has one."""
    responds = hass.services.supports_response(DOMAIN, action) != "none"
    response = await hass.services.async_call(DOMAIN, action, fields, True, context, return_response=responds)
    await hass.async_block_till_done()
    return response


def notifications(hass):
    """Return the persistent notifications by their id, oldest first."""
    return dict(persistent_notification._async_get_or_create_notifications(hass))


async def move_to(hass, freezer, time):
    """Set the clock, and run what is due."""
    freezer.move_to(time)
    async_fire_time_changed(hass, dt_util.utcnow())
    await hass.async_block_till_done()


async def recognised(home, watts):
    """Run a load once, and return the names of the appliances that were on meanwhile."""
    await home.draw(watts, 120)
    running = {load.name for load in home.meter.snapshot.loads.values() if load.name and load.running_since}
    await home.draw(0, 900)
    return running


def add_device(hass, *entity_ids):
    """Register another integration's device. A sensor whose id ends in `energy` has kWh, any other watts."""
    entry = MockConfigEntry(domain="test")
    entry.add_to_hass(hass)
    device = dr.async_get(hass).async_get_or_create(
        config_entry_id=entry.entry_id, identifiers={("test", entry.entry_id)}
    )
    for entity_id in entity_ids:
        domain, name = entity_id.split(".")
        quantity = "energy" if name.endswith("energy") else "power"
        er.async_get(hass).async_get_or_create(
            domain,
            "test",
            name,
            suggested_object_id=name,
            config_entry=entry,
            device_id=device.id,
            original_device_class=quantity if domain == "sensor" else None,
        )
