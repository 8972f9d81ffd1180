"""What the source makes of faults in the signal, with the real firmware."""

from unittest.mock import patch

import numpy as np
import pytest

from custom_components.loadprint.sources.esphome import CalibrationError, problems, source

from .host import Firmware, write_wav
from .listener import listening, until
from .numbered import RATE

WAVE = np.sqrt(2) * np.sin(2 * np.pi * 50 * np.arange(RATE) / RATE)


@pytest.fixture(autouse=True)
def impatient(socket_enabled):
    patience = dict.fromkeys(("missing_voltage", "current_clipping", "no_samples"), (0.5, 0.5))
    with patch.dict(problems._PATIENCE, patience), patch.object(source, "_GRACE", 1):
        yield


async def refusal(listener):
    with pytest.raises(CalibrationError) as raised:
        await listener.source.async_measure()
    return raised.value.reason


async def test_without_a_voltage_the_meter_is_unavailable_and_says_why(tmp_path):
    good = write_wav(tmp_path / "good.wav", RATE, 230 * WAVE, WAVE)
    with Firmware(good) as firmware:
        async with listening(firmware.port) as listener:
            await listener.receive(0.2)
            firmware.kill()
            firmware.wav = write_wav(tmp_path / "unplugged.wav", RATE, 40 + WAVE, WAVE)
            firmware.start()
            await until(lambda: "missing_voltage" in listener.problems and not listener.availability[-1])
            assert await refusal(listener) == "no_voltage"
            firmware.kill()
            firmware.wav = good
            firmware.start()
            await until(lambda: not listener.problems and listener.availability[-1])


async def test_a_current_beyond_the_chips_range(tmp_path):
    wav = write_wav(tmp_path / "big.wav", RATE, 230 * WAVE, 40 * WAVE)
    with Firmware(wav, front_end="att7053") as firmware:
        async with listening(firmware.port) as listener:
            await until(lambda: "current_clipping" in listener.problems)
            assert await refusal(listener) == "clipped"
    assert "voltage_clipping" not in listener.problems


async def test_missed_samples_are_counted_and_bridged(tmp_path):
    amps = np.where(np.arange(RATE) % 1000 == 500, np.nan, 2 * WAVE)
    with Firmware(write_wav(tmp_path / "holes.wav", RATE, 230 * WAVE, amps), speed=3) as firmware:
        async with listening(firmware.port) as listener:
            measured = await listener.source.async_measure()
    assert measured.power == pytest.approx(460, rel=1e-3)
    assert listener["samples_missed"] == pytest.approx(4 * listener.seconds, abs=2)


@pytest.mark.parametrize(
    ("length", "message"), [(3, "it is not a WAV file"), (30, "two float32"), (44, "no samples")]
)
async def test_a_front_end_that_cannot_start(tmp_path, length, message):
    wav = write_wav(tmp_path / "cut.wav", RATE, WAVE, WAVE)
    wav.write_bytes(wav.read_bytes()[:length])
    with Firmware(wav) as firmware, patch.object(source, "_MEASURING_TIMEOUT", 0.2):
        async with listening(firmware.port) as listener:
            await until(lambda: "no_samples" in listener.problems)
            assert await refusal(listener) == "no_signal"
        await until(lambda: message in firmware.log)
    assert listener.availability == []
