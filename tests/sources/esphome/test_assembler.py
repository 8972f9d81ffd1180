import numpy as np
import pytest

from custom_components.loadprint.engine import Engine, StepEvent
from custom_components.loadprint.sources.esphome.assembler import Assembler, Exchange
from custom_components.loadprint.sources.esphome.reply import MISSED, MODULUS

from .replies import RATE, counts_of, mains, reply

EPOCH = 1.8e9
SILENCE = np.zeros((800, 2))


def at(seconds, delay=0.0, epoch=EPOCH):
    return Exchange(seconds - delay / 2, seconds + delay / 2, epoch)


def play(counts, size, first=0):
    """Poll a meter that takes `size` frames between requests."""
    assembler, blocks = Assembler(), []
    assembler.add(reply(first=first), at(0))
    for head in range(size, len(counts) + size, size):
        head = min(head, len(counts))
        done = (assembler.cursor - first) % MODULUS
        blocks += assembler.add(reply(counts[done:head], assembler.cursor), at(head / RATE))
    return assembler, blocks


@pytest.mark.parametrize("drift", [-200e-6, 0, 200e-6])
def test_the_stream_follows_the_hosts_clock_without_a_jump(drift):
    assembler, starts = Assembler(), []
    delays = np.random.default_rng(1).exponential(0.03, (3000, 2))
    for index, (there, back) in enumerate(delays):
        now = (index + 1) * 0.2 * (1 + drift)
        (block,) = assembler.add(reply(SILENCE, index * 800), Exchange(now - there, now + back, EPOCH))
        starts.append(block.start - EPOCH)
    assert np.abs(np.diff(starts) - 0.2).max() < 0.000201
    assert starts[-1] + 0.2 == pytest.approx(now, abs=0.02)


@pytest.mark.parametrize("step", [-3600, 3600])
def test_a_step_of_the_hosts_clock_is_followed(step):
    assembler = Assembler()
    assembler.add(reply(SILENCE), at(0.2))
    (block,) = assembler.add(reply(SILENCE, 800), at(0.4, epoch=EPOCH + step))
    assert block.start - EPOCH == pytest.approx(step + 0.2)


def test_a_meter_whose_count_stood_still_catches_up_at_once():
    assembler = Assembler()
    assembler.add(reply(SILENCE), at(0.2))
    (block,) = assembler.add(reply(SILENCE, 800), at(10.4))
    assert block.start - EPOCH == pytest.approx(10.2)


@pytest.mark.parametrize("first", [0, MODULUS - 1000])
def test_lost_frames_are_counted_and_leave_a_gap_of_their_length(first):
    assembler = Assembler()
    (before,) = assembler.add(reply(SILENCE, first), at(0.2))
    (after,) = assembler.add(reply(SILENCE, first + 4800), at(1.45, delay=0.3))
    assert (assembler.lost, assembler.restarts) == (4000, 0)
    assert after.start - before.start == pytest.approx(1.2)


def test_a_new_stream_is_timed_afresh_and_is_no_loss():
    assembler = Assembler()
    assembler.add(reply(SILENCE), at(0.2))
    (block,) = assembler.add(reply(SILENCE, 5000, stream=6, head=7000, rate=2000), at(30))
    assert (block.start - EPOCH, block.rate) == (29, 2000)
    assert (assembler.lost, assembler.restarts, assembler.stream, assembler.cursor) == (0, 1, 6, 5800)


@pytest.mark.parametrize("size", [1, 3, 101, 800])
def test_short_holes_are_bridged_wherever_the_replies_are_cut(size):
    true = mains()
    counts = counts_of(true)
    counts[[100, 101, 102, 103, 202, 500, 502]] = MISSED
    assembler, blocks = play(counts, size, first=MODULUS - 300)
    assert np.concatenate([block.volts for block in blocks]) == pytest.approx(true.volts, abs=6.5)
    assert (assembler.missed, assembler.received) == (7, 800)


@pytest.mark.parametrize("size", [1, 101, 800])
def test_long_holes_are_left_out(size):
    counts = counts_of(mains())
    counts[300:305] = MISSED
    assembler, blocks = play(counts, size)
    numbers = [round((block.start - EPOCH) * RATE) + i for block in blocks for i in range(len(block.volts))]
    assert numbers == [*range(300), *range(305, 800)]
    assert assembler.missed == 5


def test_a_riddled_reply_does_not_flood_the_engine():
    counts = counts_of(mains(0.5))
    counts[np.arange(len(counts)) % 10 > 3] = MISSED
    assert len(play(counts, len(counts))[1]) <= 2


def test_holes_neither_look_like_loads_nor_hide_one():
    counts = np.concatenate([counts_of(mains(30, watts=3000)), counts_of(mains(10, watts=3100))])
    for index, length in enumerate((1, 4, 5, 13, 20, 37, 40, 61, 100, 250, 390, 600)):
        counts[(index + 3) * 7717 :][:length] = MISSED
    engine = Engine()
    updates = [update for block in play(counts, 800)[1] for update in engine.feed(block)]
    assert [round(update.delta_w) for update in updates if isinstance(update, StepEvent)] == [100]
