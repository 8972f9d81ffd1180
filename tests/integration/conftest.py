from unittest.mock import patch

import pytest

from .home import Home


@pytest.fixture(autouse=True)
def custom_integrations(hass_config_dir, request):
    # Asked for late, so that a test's `recorder_mock` still comes before `hass`.
    if "recorder_mock" in request.fixturenames:
        request.getfixturevalue("recorder_mock")
    if "hass" in request.fixturenames:
        request.getfixturevalue("enable_custom_integrations")


@pytest.fixture
async def make_home(hass):
    """Return a function that sets up a meter whose source the test drives. It takes the entry's options."""
    homes = {}

    async def source_of(_hass, entry):
        return homes[entry.entry_id]

    async def make(title="Home", **options):
        home = Home(hass, title, options)
        homes[home.entry.entry_id] = home
        await home.set_up()
        return home

    with patch("custom_components.loadprint.integration.async_create_source", source_of):
        yield make
        for home in homes.values():
            if hass.config_entries.async_get_entry(home.entry.entry_id):
                await hass.config_entries.async_unload(home.entry.entry_id)


@pytest.fixture
async def home(make_home):
    """A loaded meter with the real engine, in a home that has drawn 100 W for two minutes."""
    return await make_home()
