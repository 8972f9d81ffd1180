"""Collects what a source delivers."""

import asyncio
from contextlib import asynccontextmanager

import numpy as np

from custom_components.loadprint.sources.esphome import Address, EsphomeSource


async def until(condition):
    async with asyncio.timeout(120):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.02)


class Listener:
    def __init__(self, source):
        self.source = source
        self.blocks = []
        self.availability = []
        self.problems = {}
        self.auth_failures = 0

    def on_block(self, block):
        self.blocks.append(block)

    def on_available(self, available):
        self.availability.append(available)

    def on_problem(self, problem, placeholders):
        if placeholders is None:
            del self.problems[problem]
        else:
            self.problems[problem] = placeholders

    def on_auth_failed(self):
        self.auth_failures += 1

    def __getitem__(self, counter):
        return self.source.diagnostics()[counter]

    @property
    def seconds(self):
        return sum(len(block.amps) / block.rate for block in self.blocks)

    @property
    def amps(self):
        return np.concatenate([block.amps for block in self.blocks])

    @property
    def jumps(self):
        """By how many seconds each block begins after the last one's end."""
        ends = [block.start + len(block.amps) / block.rate for block in self.blocks]
        return np.array([block.start for block in self.blocks])[1:] - ends[:-1]

    async def receive(self, seconds):
        """Wait for this much more signal."""
        wanted = self.seconds + seconds
        await until(lambda: self.seconds >= wanted)


@asynccontextmanager
async def listening(port=None, key=None, locate=None, **options):
    source = EsphomeSource(locate or (lambda: Address("127.0.0.1", port, key)), **options)
    listener = Listener(source)
    await source.async_start(listener)
    try:
        yield listener
    finally:
        await source.async_stop()
