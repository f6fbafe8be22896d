"""The second pass over the beats, which labels them again with the whole recording in view."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np

from pafcore._core import ecg
from pafcore._data.beats import Beats
from pafcore._data.labels import Q, S, V
from pafcore._detect.detection import CLASSIFIERS_FILE, Digests, Layers, load_networks
from pafcore._util.types import Codes, Flags, Floats

RELABELLERS_FILE = CLASSIFIERS_FILE.with_name("second_pass.json")
RELABELLERS_FORMAT_VERSION = 1
ROUNDS = {
    True: ("ecg_first_round", "ecg_second_round"),
    False: ("timing_first_round", "timing_second_round"),
}
"""The networks' names in the file, for beats with digests and for those without."""
INPUTS = {
    name: inputs
    for reads_waves, names in ROUNDS.items()
    for name, inputs in zip(names, ecg.relabeller_inputs(reads_waves), strict=True)
}


@dataclass(frozen=True, eq=False)
class Provisional:
    """The first pass's beats, as the core borrows them."""

    times: Floats
    follows_gap: Flags
    codes: Codes
    is_settled: Flags
    """Beats that keep their label and show no sinus rhythm, such as those in AF."""
    digests: Digests | None


@dataclass(frozen=True)
class Relabellers:
    by_ecg: ecg.Relabeller
    by_timing: ecg.Relabeller

    @classmethod
    def of(cls, networks: Mapping[str, Layers]) -> Self:
        by_ecg, by_timing = (
            ecg.Relabeller(networks[first], networks[second], reads_waves=reads_waves)
            for reads_waves, (first, second) in ROUNDS.items()
        )
        return cls(by_ecg, by_timing)


@cache
def shipped_relabellers() -> Relabellers:
    return Relabellers.of(load_networks(RELABELLERS_FILE, RELABELLERS_FORMAT_VERSION, INPUTS))


def relabel(beats: Beats, digests: Digests | None, relabellers: Relabellers | None = None) -> Codes:
    """The final labels of beats whose rhythm is known. Without digests, timing decides."""
    relabellers = relabellers or shipped_relabellers()
    is_settled = beats.in_af if beats.is_paced is None else beats.in_af | beats.is_paced
    if digests is None:
        # A false detection splits an interval, and neither part is premature.
        is_false = beats.codes == Q
        is_settled = is_settled | is_false
        is_settled[1:] |= is_false[:-1]
    provisional = Provisional(beats.times, beats.follows_gap, beats.codes, is_settled, digests)
    codes = (relabellers.by_timing if digests is None else relabellers.by_ecg).relabel(provisional)
    # Whether a premature beat is atrial or ventricular stays with the first pass, which saw its
    # whole shape. In unseen patients the second is wrong more often than not when they differ.
    changed = np.flatnonzero(codes != beats.codes)
    new, old = codes[changed], beats.codes[changed]
    swapped = changed[((new == S) & (old == V)) | ((new == V) & (old == S))]
    codes[swapped] = beats.codes[swapped]
    return codes
