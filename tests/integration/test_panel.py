from datetime import timedelta
import json
import re

from homeassistant.components import frontend
from homeassistant.util import dt as dt_util
import pytest
from pytest_homeassistant_custom_component.common import async_fire_time_changed

from custom_components.loadprint.panel import FRONTEND


async def ask(client, command, **data):
    await client.send_json_auto_id({"type": f"loadprint/{command}", **data})
    return await client.receive_json()


async def test_the_panel_comes_with_the_first_meter_and_goes_with_the_last(hass, make_home, hass_client):
    first, second = await make_home("A"), await make_home("B")
    url = hass.data[frontend.DATA_PANELS]["loadprint"].config["_panel_custom"]["module_url"]
    assert "loadprint-panel" in await (await (await hass_client()).get(url)).text()

    await hass.config_entries.async_remove(first.entry.entry_id)
    await hass.config_entries.async_unload(second.entry.entry_id)
    assert frontend.async_panel_exists(hass, "loadprint")
    await hass.config_entries.async_remove(second.entry.entry_id)
    assert not frontend.async_panel_exists(hass, "loadprint")


async def test_the_library_sums_energy_by_local_day_and_hour(hass, home, hass_ws_client):
    await hass.config.async_set_time_zone("Pacific/Auckland")
    await home.add_appliance("Kettle", 2000)
    (load,) = (await ask(await hass_ws_client(), "library", config_entry_id=home.entry.entry_id))["result"][
        "loads"
    ]

    assert (load["name"], load["guess"]["kind"]) == ("Kettle", "kettle")
    assert load["device_id"] == home.meter.device_ids[load["id"]]
    times = [
        dt_util.as_local(dt_util.utc_from_timestamp(run[edge]))
        for run in load["runs"]
        for edge in ("start", "end")
    ]
    kwh = len(load["runs"]) * 2 * 120 / 3600
    ages = {(dt_util.now().date() - time.date()).days for time in times}
    assert sum(load["kwh_by_hour"][hour] for hour in {time.hour for time in times}) == pytest.approx(
        kwh, rel=0.03
    )
    assert sum(load["kwh_by_day"][-1 - age] for age in ages) == pytest.approx(kwh, rel=0.03)


@pytest.mark.parametrize(
    ("command", "data", "code"),
    [
        ("library", {"config_entry_id": "nope"}, "home_assistant_error"),
        ("subscribe", {"span": 7}, "invalid_format"),
    ],
)
async def test_bad_requests_are_refused(home, hass_ws_client, command, data, code):
    assert (await ask(await hass_ws_client(), command, **data))["error"]["code"] == code


async def test_the_subscription_sends_only_new_rows_and_outlasts_a_reload(hass, home, hass_ws_client):
    client, held = await hass_ws_client(), []

    async def receive(watts):
        """Apply events as the panel does, until one shows this level."""
        while True:
            async_fire_time_changed(hass, dt_util.utcnow() + timedelta(seconds=2))
            event = (await client.receive_json())["event"]
            held[:] = [*(row for row in held if row[0] < event["rows_from"]), *event["rows"]]
            if event["now"] and event["now"]["mains_w"] == pytest.approx(watts, abs=5):
                return event

    await home.draw(0, 1000)
    assert (await ask(client, "subscribe", span=86400))["success"]
    assert (await receive(100))["selected"] == home.entry.entry_id
    for watts in (500, 1500):
        await home.draw(watts, 70)
        event = await receive(100 + watts)
        assert len(event["rows"]) <= 3 < len(held)

    whole = await hass_ws_client()
    await ask(whole, "subscribe", span=86400)
    assert held[:-1] == (await whole.receive_json())["event"]["rows"][:-1]

    await home.reload()
    await home.draw(900, 30)
    await receive(1000)
    edges = [edge for row in held for edge in row[:2]]
    assert edges == sorted(edges)


def test_every_text_is_used():
    english = json.loads((FRONTEND / "translations/en.json").read_text())
    code = "".join(path.read_text() for path in FRONTEND.rglob("*.js"))
    assert [key for key in english["panel"] if f'"{re.sub("_one$", "_other", key)}"' not in code] == []
