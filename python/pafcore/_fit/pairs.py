"""From labelled recordings to each method's measured pairs, and from those to its fit."""

from collections.abc import Sequence

from pafcore._data.model import Section
from pafcore._datasets.labelled import Labelled, paired
from pafcore._fit.windows import cut_pairs
from pafcore._pipeline.analysis import analyze
from pafcore._util.errors import ArgumentError
from pafcore.io import read
from pafcore.methods._base import Method, Pair, Stretch

MIN_PAIRS = 2
"""Of each kind: from healthy subjects, and with a record that ends at an onset."""


def measure_pairs(
    recordings: Sequence[Labelled], methods: Sequence[Method], *, beats: str = "auto"
) -> dict[str, list[Pair]]:
    """Each method's pairs, by its name. Every record is analysed once."""
    pairs: dict[str, list[Pair]] = {method.name: [] for method in methods}
    for first, second in paired(recordings):
        one, two = (
            Stretch.last_window(analyze(read(r.path, beats=beats), corrections=False))
            for r in (first, second)
        )
        for record, stretch in ((first, one), (second, two)):
            if not stretch.is_measurable:
                raise ArgumentError(f"{record.path}: its last half hour has no beats outside AF")
        precedes = 0 if first.precedes else 1 if second.precedes else None
        for method in methods:
            measures = one.measures(method), two.measures(method)
            pairs[method.name].append(Pair(first.subject, *measures, first.paf, precedes))
    return pairs


def measure_windows(
    recordings: Sequence[Labelled], methods: Sequence[Method], *, seed: int
) -> dict[str, list[Pair]]:
    """Each method's pairs from the recordings outside a pair; none for most methods."""
    pairs: dict[str, list[Pair]] = {method.name: [] for method in methods}
    learners = [method for method in methods if method.learns_from_windows]
    for long in (recording for recording in recordings if recording.precedes is None and learners):
        truth = long.paf, 1 if long.paf else None
        for one, two in cut_pairs(analyze(long.path, corrections=False), paf=long.paf, seed=seed):
            for method in learners:
                measures = one.measures(method), two.measures(method)
                pairs[method.name].append(Pair(long.subject, *measures, *truth, is_cut=True))
    return pairs


def fit_method(method: Method, pairs: Sequence[Pair]) -> Section:
    healthy = sum(not pair.paf_prone for pair in pairs)
    onsets = sum(pair.precedes is not None for pair in pairs)
    if min(healthy, onsets) < MIN_PAIRS:
        raise ArgumentError(
            f"needs {MIN_PAIRS} pairs from healthy subjects and {MIN_PAIRS} with a record that "
            f"precedes AF, but has {healthy} and {onsets}"
        )
    return method.fit(pairs)
