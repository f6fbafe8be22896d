"""The file that holds the weights of all the networks."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cache, cached_property
from itertools import zip_longest
from pathlib import Path
from typing import Self, TypeAlias

from pafcore._core import ecg, sequence, ventricular
from pafcore._util.errors import PafcoreError
from pafcore._util.files import replacing

# Tied to the inputs that this release's Rust core computes, so a user's model cannot replace it.
WEIGHTS_FILE = Path(__file__).parents[1] / "models" / "networks" / "weights.json"
FORMAT_VERSION = 1

Layers: TypeAlias = list[list[list[float]]]
"""A matrix per layer: a row of weights for each input, then a row of biases."""


@dataclass(frozen=True)
class Weights:
    qrs_validator: Layers
    labeller: Layers
    sequence_model: Layers
    waveform_model: Layers

    @cached_property
    def classifiers(self) -> ecg.Classifiers:
        return ecg.Classifiers(self.qrs_validator, self.labeller)

    @cached_property
    def model(self) -> sequence.SequenceModel:
        return sequence.SequenceModel(self.sequence_model)

    @cached_property
    def waveforms(self) -> ventricular.WaveformModel:
        return ventricular.WaveformModel(self.waveform_model)

    @classmethod
    def load(cls, path: Path) -> Self:
        """Refuses weights that were fitted to other inputs than the core computes."""
        content = json.loads(path.read_bytes())
        if (version := content.get("format_version")) != FORMAT_VERSION:
            raise PafcoreError(f"{path}: has format version {version}, expected {FORMAT_VERSION}")
        for network, computed in input_names().items():
            pairs = zip_longest(content[network]["inputs"], computed, fillvalue="nothing")
            for place, (stored, expected) in enumerate(pairs, start=1):
                if stored != expected:
                    raise PafcoreError(
                        f"{path}: input {place} of {network} was fitted to {stored}, "
                        f"but the core computes {expected}"
                    )
        return cls(*(content[network.name]["layers"] for network in fields(cls)))

    def save(self, path: Path, provenance: Mapping[str, object]) -> None:
        """A line for each name and each row of weights, so that two files can be compared."""
        networks = {
            network: {"inputs": inputs, "layers": getattr(self, network)}
            for network, inputs in input_names().items()
        }
        content = {"format_version": FORMAT_VERSION, **provenance, **networks}
        text = json.dumps(content, separators=(",", ":"), allow_nan=False)
        with replacing(path) as partial:
            partial.write_text(text.replace("],[", "],\n[").replace(',"', ',\n"') + "\n", "utf-8")


def input_names() -> dict[str, list[str]]:
    classifiers, (of_beats, of_leads) = ecg.classifier_inputs(), sequence.input_names()
    return {
        "qrs_validator": classifiers["qrs_validator"],
        "labeller": classifiers["labeller"],
        "sequence_model": [*of_leads, *of_beats],
        "waveform_model": ventricular.input_names(),
    }


@cache
def shipped_weights() -> Weights:
    return Weights.load(WEIGHTS_FILE)
