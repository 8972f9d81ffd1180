"""One real Home Assistant and one Chromium tab, which the tests share. Each test brings its own meter."""

import re

import pytest
import pytest_socket

from scripts.harness import HomeAssistantProcess, Network

from .browser import DESKTOP, chromium, go, log_in, watch
from .meters import SensorMeter

CONFIGURATION = """\
input_boolean:
  plug:
    name: Smart plug
"""


# These take the place of fixtures that serve an in-process Home Assistant. They would need an event loop,
# and Playwright's is running.
@pytest.fixture
def configure_event_loop():
    pass


@pytest.fixture
def enable_event_loop_debug():
    pass


@pytest.fixture(autouse=True)
def verify_cleanup(socket_enabled):
    pass


@pytest.fixture(scope="package")
def network():
    pytest_socket.enable_socket()
    with Network() as network:
        yield network


@pytest.fixture(scope="package")
def ha(network, tmp_path_factory):
    folder = tmp_path_factory.mktemp("home-assistant")
    with HomeAssistantProcess(folder, network, configuration=CONFIGURATION) as ha:
        yield ha


@pytest.fixture(scope="package")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="package")
def tab(browser, ha):
    # Far from the server's UTC, and not by whole hours.
    page = log_in(browser, ha, timezone_id="Asia/Kolkata").new_page()
    problems = watch(page, ha.url)
    page.goto("/profile/general")
    page.locator("ha-sidebar").wait_for()
    return page, problems


@pytest.fixture
def page(tab, ha):
    """The tab. The test fails if the browser reports an error, or Home Assistant logs one of ours."""
    page, problems = tab
    logged = len(ha.log)
    page.set_viewport_size(DESKTOP)
    yield page
    go(page, "/profile/general")
    page.locator("loadprint-panel").wait_for(state="detached")
    for entry in ha.get("/api/config/config_entries/entry?domain=loadprint"):
        ha.delete(f"/api/config/config_entries/entry/{entry['entry_id']}")
    seen, problems[:] = problems[:], []
    assert seen == []
    assert re.findall(r"(?:WARNING|ERROR) \S+ \[custom_components.*|Traceback(?s:.*)", ha.log[logged:]) == []


@pytest.fixture
def meter(ha, page):
    """A meter whose past has a kettle, a heater and a pump, none of them named."""
    return SensorMeter(ha, page).with_past()
