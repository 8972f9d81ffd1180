"""Reads an exported library as far as JSON. The engine checks what it holds."""

import json
from pathlib import Path
import re
from typing import Any

from custom_components.loadprint.engine.errors import InputError

from .text import read_whole

LARGEST_FILE = 1 << 24
DEEPEST = 32
_STRING_OR_BRACKET = re.compile(r'"(?:[^"\\]++|\\.)*+"?|[\[\]{}]', re.DOTALL)


def read_library(path: Path) -> Any:
    """Return the file's JSON value."""
    text = read_whole(path, LARGEST_FILE)
    depth = 0
    for token in _STRING_OR_BRACKET.finditer(text):
        depth += (token[0] in "[{") - (token[0] in "]}")
        if depth > DEEPEST:
            raise InputError(f"is nested deeper than the limit of {DEEPEST} levels")
        if depth <= 0:
            break  # the parser stops here too
    try:
        return json.loads(text)
    except ValueError as error:
        raise InputError(f"is not a library, as it is not JSON ({error})") from error
