from datetime import timedelta

from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util
from pytest_homeassistant_custom_component.components.recorder.common import async_wait_recording_done


async def test_runs_and_unknown_loads_are_in_the_logbook(recorder_mock, hass, home, hass_ws_client):
    assert await async_setup_component(hass, "logbook", {})
    load_id = await home.add_appliance("{{ 1 }}", 2000)
    await home.run(2000, 360)
    await async_wait_recording_done(hass)
    client = await hass_ws_client(hass)

    async def lines(**filters):
        since = (dt_util.utcnow() - timedelta(hours=1)).isoformat()
        await client.send_json_auto_id({"type": "logbook/get_events", "start_time": since, **filters})
        entries = (await client.receive_json())["result"]
        return [f"{each['name']} {each['message']}" for each in entries if each.get("domain") == "loadprint"]

    run = ["{{ 1 }} started", "{{ 1 }} finished after 6 min and used 0.20 kWh"]
    assert await lines() == ["Home found an unknown load of 2 kW", *run]
    assert await lines(device_ids=[home.meter.device_ids[load_id]]) == run
    assert await lines(entity_ids=["binary_sensor.1_running"]) == run
