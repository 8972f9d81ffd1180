import re
import time

from playwright.sync_api import expect
import pytest

from .meters import KETTLE, SensorMeter


def drag(page, plot, start, end):
    """Drag over the timeline, between two fractions of its width."""
    box = plot.bounding_box()
    page.mouse.move(box["x"] + start * box["width"], box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + end * box["width"], box["y"] + 100, steps=3)
    page.mouse.up()


def test_the_guided_flow_teaches_an_appliance(ha, page):
    meter = SensorMeter(ha, page).with_past([])
    panel = meter.show("appliances")
    panel.get_by_role("button", name="Teach an appliance").click()
    dialog = panel.get_by_role("dialog")
    dialog.get_by_label("Name").fill("Toaster")
    dialog.get_by_role("button", name="Next").click()

    dialog.get_by_role("button", name="I am switching it on now").click()
    expect(dialog.get_by_text("Let Toaster run")).to_be_visible()
    meter.draw(850)
    expect(dialog.get_by_text("+850 W")).to_be_visible()
    page.wait_for_timeout(12_000)  # the length of the run
    meter.draw(0)
    dialog.get_by_role("button", name="I am switching it off now").click()

    expect(dialog).to_be_hidden()
    expect(panel.locator(".tile")).to_have_text(re.compile(r"Toaster.*850\sW"))
    meter.wait_for_state("binary_sensor.toaster_running", "off")
    meter.draw(850)
    meter.wait_for_state("binary_sensor.toaster_running", "on")


def test_dragging_over_the_timeline_marks_a_run(ha, page):
    meter = SensorMeter(ha, page).with_past([(KETTLE, 180, (40,)), (700, 180, (25,))])
    panel = meter.show("now")
    plot, dialog = panel.locator(".plot"), panel.get_by_role("dialog")

    def mark(from_minutes_ago, to_minutes_ago):
        expect(panel.locator(".mains")).to_have_attribute("d", re.compile("^M"))
        passed = (time.time() - meter.now) / 60
        drag(page, plot, 1 - (from_minutes_ago + passed) / 60, 1 - (to_minutes_ago + passed) / 60)
        dialog.get_by_label("Name").fill("Kettle")
        dialog.get_by_role("button", name="Teach").click()

    mark(15, 10)
    expect(dialog.get_by_role("alert")).to_contain_text("nothing to learn")
    dialog.get_by_role("button", name="Cancel").click()
    expect(dialog).to_be_hidden()
    assert meter.appliances() == {}

    mark(35, 42)  # leftwards
    expect(dialog).to_be_hidden()
    assert meter.appliances()["Kettle"]["watts"] == pytest.approx(KETTLE, rel=0.02)
    meter.draw(KETTLE)
    meter.wait_for_state("binary_sensor.kettle_running", "on")
    expect(panel.locator(".legend")).to_contain_text("Kettle")


def test_an_appliance_follows_an_entity_until_told_to_stop(meter):
    panel = meter.show("appliances")
    panel.get_by_role("button", name="Follow an entity").click()
    dialog = panel.get_by_role("dialog")
    dialog.get_by_label("Name").fill("Dryer")
    dialog.locator("select").select_option("input_boolean.plug")
    dialog.get_by_role("button", name="Follow").click()

    panel.get_by_role("link", name="Dryer").click()
    expect(panel.get_by_text("Learning from Smart plug")).to_be_visible()
    panel.get_by_role("button", name="Stop").click()
    expect(panel.get_by_text("Learning from Smart plug")).to_be_hidden()
    assert meter.appliances()["Dryer"]["following"] is None
