import pytest

from .host import Firmware
from .numbered import numbered_wav
from .relay import Relay


@pytest.fixture
def firmware(socket_enabled, tmp_path):
    with Firmware(numbered_wav(tmp_path / "numbered.wav")) as firmware:
        yield firmware


@pytest.fixture
async def relay(firmware):
    async with Relay(firmware.port) as relay:
        yield relay
