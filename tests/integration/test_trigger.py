from datetime import datetime

from homeassistant.setup import async_setup_component
import pytest
from pytest_homeassistant_custom_component.common import async_capture_events, async_mock_service

from custom_components.loadprint.engine import Engine

from .common import ODD_NAMES, call


@pytest.fixture
def hass_config_dir(hass_tmp_config_dir):
    """Setting up automations writes blueprints there."""
    return hass_tmp_config_dir


async def listen(hass, **triggers):
    """Set up an automation for each trigger, and return the list that gets their `trigger` variables."""
    calls = async_mock_service(hass, "test", "note")
    note = {"action": "test.note", "data": {"id": "{{ trigger.id }}", "text": "x{{ trigger.name }}"}}
    automations = [{"triggers": each | {"id": key}, "actions": note} for key, each in triggers.items()]
    assert await async_setup_component(hass, "automation", {"automation": automations})
    await hass.async_block_till_done()
    return calls


async def test_events_tell_of_a_run(hass, home):
    started, finished, unknown = (
        async_capture_events(hass, f"loadprint_{kind}") for kind in ("started", "finished", "unknown_load")
    )
    load_id = await home.discover(2000)
    await home.run(2000)
    [event] = unknown
    assert event.data["load_id"] == load_id
    assert event.data["device_id"] == home.meter.device_ids[None]
    assert event.data["watts"] == pytest.approx(2000, abs=10)
    assert event.data["duration"] == pytest.approx(120, abs=2)
    assert started == finished == []

    await call(hass, "name", load=load_id, name="Kettle")
    start, end = await home.run(2000, 180)
    about = {
        "config_entry_id": home.entry.entry_id,
        "device_id": home.meter.device_ids[load_id],
        "entity_id": "binary_sensor.kettle_running",
        "name": "Kettle",
        "load_id": load_id,
    }
    [began], [ended] = started, finished
    assert began.data == about | {"start": ended.data["start"]}
    assert ended.data.keys() == about.keys() | {"start", "end", "duration", "kwh"}
    assert datetime.fromisoformat(ended.data["start"]).timestamp() == pytest.approx(start, abs=2)
    assert datetime.fromisoformat(ended.data["end"]).timestamp() == pytest.approx(end, abs=2)
    assert ended.data["duration"] == pytest.approx(180, abs=2)
    assert ended.data["kwh"] == pytest.approx(0.1, rel=0.03)


async def test_a_run_that_was_another_loads_does_not_finish(hass, home):
    await home.add_appliance("Kettle", 2000)
    started, finished = (async_capture_events(hass, f"loadprint_{kind}") for kind in ("started", "finished"))
    await home.draw(2000, 60)
    await call(hass, "correct", load="Kettle")
    await home.run(2000, 60)
    assert (len(started), len(finished)) == (1, 0)


async def test_a_load_found_in_the_history_is_announced_once(hass, home):
    unknown = async_capture_events(hass, "loadprint_unknown_load")
    past = Engine()
    for _ in range(6):
        past.feed(home.block(0, 900))
        past.feed(home.block(2000, 120))
    await home.draw(0, 60)
    await home.meter.async_edit(lambda engine: engine.absorb(past))
    await home.draw(0, 900)
    await home.reload()
    await home.run(2000)
    assert [event.data["load_id"] for event in unknown] == [home.meter.snapshot.waiting[0]]


async def test_targets(hass, home, area_registry, device_registry):
    kitchen = area_registry.async_create("Kitchen")
    kettle = await home.add_appliance("Kettle", 2000)
    calls = await listen(
        hass,
        entity={"trigger": "loadprint.started", "target": {"entity_id": "binary_sensor.kettle_running"}},
        device={"trigger": "loadprint.finished", "target": {"device_id": home.meter.device_ids[kettle]}},
        area={"trigger": "loadprint.finished", "target": {"area_id": kitchen.id}, "options": {}},
        any={"trigger": "loadprint.started"},
        unknown={"trigger": "loadprint.unknown_load"},
    )
    toaster = await home.add_appliance("Toaster", 900)
    device_registry.async_update_device(
        home.meter.device_ids[toaster], area_id=kitchen.id, name_by_user="Grill"
    )
    await home.run(900)
    await home.reload()
    await home.run(2000)
    assert [(each.data["id"], each.data["text"][1:]) for each in calls] == [
        ("unknown", "Home"),
        ("any", "Grill"),
        ("area", "Grill"),
        ("entity", "Kettle"),
        ("any", "Kettle"),
        ("device", "Kettle"),
    ]


async def test_names_are_not_templates(hass, home):
    load_id = await home.add_appliance("Kettle", 2000)
    calls = await listen(hass, any={"trigger": "loadprint.finished"})
    for name in ODD_NAMES:
        await call(hass, "name", load=load_id, name=name)
        await home.run(2000)
    assert [each.data["text"][1:] for each in calls] == ODD_NAMES


async def test_the_editor_offers_them(hass, home, hass_ws_client):
    load_id = await home.add_appliance("Kettle", 2000)
    client = await hass_ws_client(hass)
    await client.send_json_auto_id(
        {"type": "get_triggers_for_target", "target": {"device_id": home.meter.device_ids[load_id]}}
    )
    assert {"loadprint.started", "loadprint.finished"} <= set((await client.receive_json())["result"])
    await client.send_json_auto_id({"type": "trigger_platforms/subscribe"})
    await client.receive_json()
    assert (await client.receive_json())["event"]["loadprint.unknown_load"] == {"fields": {}}
