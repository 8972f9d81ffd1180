from datetime import UTC, datetime, timedelta
import re

from playwright.sync_api import expect

from scripts.harness import wait_for

from .browser import go
from .meters import HEATER, KETTLE, PUMP, SensorMeter


def parts(meter):
    return {
        name: [round(part["watts"], -2) for part in load["parts"]]
        for name, load in meter.appliances().items()
    }


def test_merge_split_rename_and_delete(meter, page):
    meter.name(HEATER, "Washer")
    panel = meter.show("appliances", meter.name(PUMP, "Pump"))
    dialog, title = panel.get_by_role("dialog"), panel.locator(".summary h2")

    def submit(button):
        dialog.get_by_role("button", name=button).click()
        expect(dialog).to_be_hidden()

    panel.get_by_role("button", name="Merge").click()
    dialog.get_by_role("combobox").select_option(label="Washer")
    submit("Merge")
    expect(title).to_have_text("Washer")
    assert parts(meter) == {"Washer": [HEATER, PUMP]}
    meter.wait_for_state("binary_sensor.pump_running", None)

    panel.get_by_role("button", name="Split").click()
    dialog.get_by_label("Name").fill("Drain")
    dialog.get_by_role("button", name="Split").click()
    expect(dialog.get_by_role("alert")).to_contain_text("Tick at least one part")
    dialog.get_by_role("checkbox").last.check()
    submit("Split")
    assert parts(meter) == {"Washer": [HEATER], "Drain": [PUMP]}

    panel.get_by_role("button", name="Rename").click()
    dialog.get_by_label("Name").fill("Heater")
    submit("Save")
    expect(title).to_have_text("Heater")

    panel.get_by_role("button", name="Delete").click()
    submit("Delete")
    expect(panel.locator(".tile h2")).to_have_text(["Drain"])
    panel.get_by_role("button", name="Undo the last change").click()
    expect(panel.locator(".tile h2")).to_have_text(["Drain", "Heater"])


def test_that_was_not_it_takes_the_run_away(meter):
    panel = meter.show("appliances", meter.name(KETTLE, "Kettle"))
    before = [run["start"] for run in meter.load(KETTLE)["runs"]]
    runs = panel.get_by_role("region", name="Runs").get_by_role("listitem")
    expect(runs).to_have_text([re.compile(r"3 mins · 0\.1\skWh")] * 6)

    runs.nth(1).get_by_role("button", name="That was not it").click()
    panel.get_by_role("button", name="Correct").click()
    expect(runs).to_have_count(5)
    assert [run["start"] for run in meter.appliances()["Kettle"]["runs"]] == [*before[:-2], before[-1]]


def test_an_exported_library_imports_into_another_meter(meter, ha, page, tmp_path):
    meter.name(KETTLE, "Küche")
    with page.expect_download() as download:
        meter.show("appliances").get_by_role("button", name="Export").click()
    download.value.save_as(library := tmp_path / download.value.suggested_filename)
    (garbage := tmp_path / "other.json").write_text("time,watts")

    other = SensorMeter(ha, page, "Cabin")
    panel = other.show("appliances")
    panel.locator(".empty").get_by_role("button", name="Import").click()
    dialog = panel.get_by_role("dialog")
    dialog.get_by_label("Library file").dispatch_event("cancel")  # as when the file chooser is dismissed
    dialog.get_by_label("Library file").set_input_files(garbage)
    dialog.get_by_role("button", name="Import").click()
    expect(dialog.get_by_role("alert")).to_contain_text("not a Loadprint library")
    dialog.get_by_label("Library file").set_input_files(library)
    dialog.get_by_role("button", name="Import").click()
    expect(panel.locator(".tile h2")).to_have_text(["Küche"])
    assert parts(other) == {"Küche": [KETTLE]}


def test_one_click_shows_an_appliance_in_the_energy_dashboard(meter, ha, page):
    grid = {"type": "grid", "stat_energy_from": "test:grid", "cost_adjustment_day": 0}
    before = ha.websocket("energy/save_prefs", energy_sources=[grid], device_consumption=[])
    panel = meter.show("appliances", meter.name(KETTLE, "Kettle"))
    panel.get_by_role("button", name="Add to the Energy dashboard").click()
    expect(panel.get_by_text("Shown under individual devices")).to_be_visible()

    after = ha.websocket("energy/get_prefs")
    assert after["energy_sources"] == before["energy_sources"]
    assert [device["stat_consumption"] for device in after["device_consumption"]] == ["sensor.kettle_energy"]

    # The recorder compiles the dashboard's statistics once an hour, so the test supplies two days of them.
    hour = datetime.now(UTC).replace(minute=0, second=0, microsecond=0)
    ha.websocket(
        "recorder/import_statistics",
        metadata={
            "statistic_id": "sensor.kettle_energy",
            "source": "recorder",
            "name": None,
            "has_sum": True,
            "mean_type": 0,
            "unit_class": "energy",
            "unit_of_measurement": "kWh",
        },
        stats=[{"start": (hour + timedelta(hours=n - 47)).isoformat(), "sum": n / 10} for n in range(48)],
    )
    wait_for(
        lambda: ha.websocket("energy/validate")["device_consumption"] == [[]], "the dashboard to accept it"
    )
    panel.get_by_role("link", name="Open the Energy dashboard").click()
    expect(page.locator("hui-energy-devices-detail-graph-card").get_by_text("Kettle").first).to_be_visible()


def test_the_automation_editor_offers_the_triggers(meter, page):
    meter.name(KETTLE, "Kettle")
    go(page, "/config/automation/edit/new")
    picker = page.locator("add-automation-element-dialog")
    for index, trigger in enumerate(("Appliance started", "Appliance finished", "Unknown load found")):
        page.get_by_role("button", name="Add trigger").click()
        picker.locator("input").first.fill(trigger)
        picker.get_by_text(trigger, exact=True).first.click()
        expect(page.locator("ha-automation-trigger-row").nth(index)).to_contain_text(trigger)
        expect(picker.locator("input").first).to_be_hidden()
