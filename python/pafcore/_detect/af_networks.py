"""The file that holds the second pass's networks."""

import json
from functools import cache
from pathlib import Path
from typing import TypeAlias, TypedDict

from pafcore._core.af import Networks
from pafcore._util.errors import PafcoreError
from pafcore._util.files import replacing

# Tied to the inputs that this release's Rust core computes, so a user's model cannot replace it.
NETWORKS_FILE = Path(__file__).parents[1] / "models" / "af" / "networks.json"
FORMAT_VERSION = 1

Layers: TypeAlias = list[list[list[float]]]
"""For each layer a row of weights per input, and then a row of biases."""


class Weights(TypedDict):
    intervals: Layers
    waveform: Layers
    sawtooth: Layers


@cache
def shipped_networks() -> Networks:
    return Networks(**read_weights(NETWORKS_FILE))


def read_weights(path: Path) -> Weights:
    content = json.loads(path.read_bytes())
    if (version := content.get("format_version")) != FORMAT_VERSION:
        raise PafcoreError(f"{path}: has format version {version}, expected {FORMAT_VERSION}")
    weights: Weights = content["networks"]
    return weights


def write_weights(weights: Weights, trained_on: str, path: Path) -> None:
    """A line for each row of weights."""
    content = {"format_version": FORMAT_VERSION, "trained_on": trained_on, "networks": weights}
    text = json.dumps(content, separators=(",", ":"), allow_nan=False).replace("],[", "],\n[")
    with replacing(path) as partial:
        partial.write_text(text + "\n", encoding="utf-8")
