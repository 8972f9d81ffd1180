"""Builds rig.cpp under the sanitizers, and runs it."""

from dataclasses import dataclass
from functools import cache
import subprocess

import numpy as np

from custom_components.loadprint.sources.esphome.reply import MISSED, Reply, parse_reply

from .host import BUILD, COMPONENTS, HERE, ROOT, build_lock, is_stale, run

SANITIZERS = ("address,undefined", "thread")
SOURCES = (
    COMPONENTS / "loadprint" / "stream.cpp",
    COMPONENTS / "loadprint" / "reply.cpp",
    COMPONENTS / "loadprint" / "power_meter.cpp",
    COMPONENTS / "att7053" / "chip.cpp",
    COMPONENTS / "att7053" / "driver.cpp",
    COMPONENTS / "loadprint_adc" / "decimator.cpp",
    HERE / "rig.cpp",
)


@dataclass
class Outcome:
    replies: list[Reply]
    results: dict[str, float]

    @property
    def last(self):
        return self.replies[-1]

    @property
    def streams(self):
        """The frames of each stream."""
        replies = [reply for reply in self.replies if reply.rate]
        return [
            np.concatenate([reply.frames for reply in replies if reply.stream == stream]).astype(int)
            for stream in dict.fromkeys(reply.stream for reply in replies)
        ]

    def signal(self):
        """Return the times, volts and amps of the only stream, without its missed frames."""
        (frames,) = self.streams
        taken = np.flatnonzero(frames[:, 0] != MISSED)
        scaled = frames[taken] * (self.last.volts_per_count, self.last.amps_per_count)
        return taken / self.last.rate, *scaled.T


@cache
def build_rig(sanitizer):
    program = BUILD / f"rig-{sanitizer}"
    with build_lock():
        if is_stale(program, COMPONENTS, HERE / "components", HERE / "rig.cpp"):
            # One translation unit, because the standard headers take most of the time.
            run(
                *(
                    "g++",
                    "-std=gnu++20",
                    "-O0",
                    "-g1",
                    "-Wall",
                    "-Wextra",
                    "-Werror",
                    f"-I{ROOT}",
                    "-pthread",
                ),
                *(f"-fsanitize={sanitizer}", "-fno-sanitize-recover=all", "-xc++", "-", "-o", program),
                input="".join(f'#include "{source}"\n' for source in SOURCES),
            )
    return program


def run_rig(mode, sanitizer=SANITIZERS[0], stdin=b"", **options):
    arguments = [f"{name}={float(value)}" for name, value in options.items()]
    result = subprocess.run(
        [build_rig(sanitizer), mode, *arguments], input=stdin, capture_output=True, timeout=300
    )
    assert (result.returncode, result.stderr.decode()) == (0, "")
    *replies, results = result.stdout.splitlines()
    pairs = (pair.split("=") for pair in results.decode().split())
    return Outcome([parse_reply(reply) for reply in replies], {name: float(value) for name, value in pairs})


def phasor(time, signal, hertz):
    """Return the peak value and phase of one frequency, as a complex number."""
    angle = 2 * np.pi * hertz * time
    basis = np.stack((np.sin(angle), np.cos(angle), np.ones_like(angle)), axis=1)
    sine, cosine, _ = np.linalg.lstsq(basis, signal)[0]
    return complex(sine, cosine)
