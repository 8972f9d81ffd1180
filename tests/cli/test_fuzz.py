"""Whatever a file holds, a reader gives a sound result or an InputError of one line."""

from contextlib import contextmanager
from datetime import UTC, datetime, timedelta, timezone
import json
from zoneinfo import ZoneInfo

from hypothesis import given, settings, strategies as st
import numpy as np
import pytest

from custom_components.loadprint.engine.errors import InputError
from loadprint_cli.readers.base import Hints
from loadprint_cli.readers.dates import Dates
from loadprint_cli.readers.library import read_library
from loadprint_cli.readers.numbers import Numbers
from loadprint_cli.readers.wav import read_wav

from . import test_label_files, test_power_files, test_wav_files
from .conftest import read_rows

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
fuzz = settings(max_examples=200, deadline=None, derandomize=True, database=None)
TOKENS = [
    *',;\t"\n\r#.-:/ 0\0',
    "1e999",
    "1e308",
    "nan",
    "kW",
    "PM",
    "Z",
    "2026",
    "99",
    "May",
    "\u0663",
    "\xb2",
]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "file"


@st.composite
def damaged(draw, samples, within=None):
    sample = draw(st.sampled_from(list(samples)))
    data = bytearray(sample if isinstance(sample, bytes) else sample.encode())
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, within or len(data)))
        new = draw(st.sampled_from(TOKENS).map(str.encode) | st.binary(max_size=4))
        data[at : at + (len(new) if within else draw(st.integers(0, 12)))] = new
    return bytes(data)


@contextmanager
def may_refuse():
    try:
        yield
    except InputError as error:
        if len(str(error).splitlines()) != 1:
            raise


@fuzz
@given(damaged(test_power_files.SAME.values()), st.sampled_from([None, ZoneInfo("America/New_York")]))
def test_power_files(path, data, zone):
    path.write_bytes(data)
    with may_refuse():
        recording, rows = read_rows(path, timezone=zone)
        assert (np.diff(rows[:, 0]) > 0).all()
        assert not np.isinf(rows).any()
        assert (recording.start, recording.end) == (rows[0, 0], rows[-1, 0])


@fuzz
@given(damaged([*test_label_files.SAME.values(), test_label_files.LOCAL]))
def test_labels(path, data):
    path.write_bytes(data)
    with may_refuse():
        labels = test_label_files.read(path, timezone=ZoneInfo("Europe/Berlin"))
        assert all(name and start < end for name, start, end in labels)


@fuzz
@given(damaged([content[:2000] for content, _, _ in test_wav_files.SAME.values()], within=100))
def test_waveforms(path, data):
    path.write_bytes(data)
    with may_refuse():
        recording = read_wav(path, Hints(**test_wav_files.SCALES))
        assert sum(len(block.amps) / block.rate for block in recording.blocks) == pytest.approx(recording.end)


@fuzz
@given(damaged(['{"format": 1, "appliances": [{"name": "a \\"[[[", "parts": [[1.5, 2e3]]}]}']))
def test_libraries(path, data):
    path.write_bytes(data)
    with may_refuse():
        assert json.dumps(read_library(path)) == json.dumps(json.loads(data))


def test_a_library_may_not_be_nested_deeply(path):
    path.write_text(json.dumps({"name": "[" * 100}))
    assert read_library(path) == {"name": "[" * 100}
    path.write_text("[" * 1_000_000)
    with pytest.raises(InputError, match="limit of 32 levels"):
        read_library(path)


@fuzz
@given(
    st.lists(st.datetimes(datetime(2000, 1, 1), datetime(2060, 1, 1)), min_size=1, max_size=5),  # noqa: DTZ001
    st.integers(-48, 56),
    st.sampled_from(["%Y-%m-%dT%H:%M:%S.%f%z", "%m/%d/%y %I:%M:%S.%f %p %:z", "%d %B %Y, %H:%M:%S,%f%z"]),
)
def test_dates_agree_with_the_standard_library(times, quarter_hours, form):
    moments = [time.replace(tzinfo=timezone(timedelta(minutes=15 * quarter_hours))) for time in times]
    seconds = Dates("mdy", list).read([moment.strftime(form) for moment in moments])
    assert seconds == pytest.approx([moment.astimezone(UTC).timestamp() for moment in moments], abs=1e-6)


@fuzz
@given(st.lists(st.integers(-(10**9), 10**9), min_size=1), st.sampled_from([",.", ".,", " ,", "'."]))
def test_numbers_in_any_locale(hundredths, marks):
    cells = [f"{number / 100:,.2f}".translate(str.maketrans(",.", marks)) for number in hundredths]
    assert Numbers(None, ";", list).read(cells).tolist() == [number / 100 for number in hundredths]
