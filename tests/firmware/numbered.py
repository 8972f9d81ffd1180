"""A recording in which every frame can be told from the others."""

import numpy as np

from .host import write_wav

RATE = 3906
NUMBERS = 32768


def numbered_wav(path, rate=RATE):
    """Write a file whose amps count its frames, so that a client can tell exactly which it got."""
    numbers = np.arange(NUMBERS)
    cycles = round(50 * NUMBERS / rate)
    return write_wav(path, rate, 325 * np.sin(2 * np.pi * cycles * numbers / NUMBERS), numbers)


def skipped(amps):
    """Return the sizes of the holes in the frames of a numbered file."""
    holes = (np.diff(np.rint(amps).astype(int)) - 1) % NUMBERS
    return holes[holes > 0].tolist()
