"""Finds the evaluation cases, and scores a replay with the scorer that lies beside the data."""

import json
from pathlib import Path
import subprocess
import sys
import tempfile
from typing import Any

CACHE = Path(tempfile.gettempdir()) / "cases"
RECORDINGS = ("drouaz", "hfhad")


def homes(data: Path) -> list[Path]:
    """Return the folders of the real homes."""
    return sorted((data / "houses").iterdir())


def mix(data: Path, recordings: str, seed: int, hz: int = 50, rate: int = 3906) -> Path:
    """Return the folder of a one-hour synthetic mix of real recordings, made on first use."""
    folder = CACHE / f"{recordings}-s{seed}-{hz}-{rate}"
    if not (folder / "case.json").exists():
        options = [f"--seed={seed}", f"--hz={hz}", f"--rate={rate}"]
        _run_tool(data, "mix.py", data / "recordings" / recordings, folder, *options)
    return folder


def score(data: Path, case: Path, result: Path) -> dict[str, Any]:
    """Return the `summary` and `appliances` scores of the replay written to `result`."""
    scores: dict[str, Any] = json.loads(_run_tool(data, "score.py", case, result, "--json"))
    return scores


def _run_tool(data: Path, tool: str, *arguments: str | Path) -> str:
    command = [sys.executable, data.resolve().parent / "tools" / tool, *arguments]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
