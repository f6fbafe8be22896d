"""Rebuilds the package's own weights and models from the listed training records."""

from collections.abc import Callable, Sequence
from pathlib import Path

from pafcore._data import model
from pafcore._datasets.databases import (
    ILL_DATABASE,
    SECTION_DATABASES,
    ill_controls,
    shipped_training_set,
)
from pafcore._detect.beats import AF_SECTION
from pafcore._detect.weights import WEIGHTS_FILE, shipped_weights
from pafcore._fit.networks import fit_networks
from pafcore._fit.networks.corpus import DATABASES, Corpus
from pafcore._fit.sections import Fitted, fit_sections, section_names
from pafcore._fit.training_list import list_hash, listed_records

NETWORKS = ("networks", "beats", "beat_labels", "af_networks")
"""What `--only` knows the networks by. They are fitted together, so each name stands for all."""
SOURCES = (
    "PhysioNet: the afpdb learning set, and parts of ltafdb, nsrdb and nsr2db; "
    f"for screening, part of {ILL_DATABASE} too"
)


def rebuild(data: Path, only: Sequence[str], *, seed: int, tell: Callable[[str], object]) -> Fitted:
    """All of them, or those that `only` names. Each is in force for those fitted after it."""
    has_networks = not only or any(name in NETWORKS for name in only)
    named = [name for name in only if name not in NETWORKS]
    sections = shipped_sections(named) if named or not only else []
    needed = [*DATABASES * has_networks, *SECTION_DATABASES * bool(sections)]
    fitted = Fitted({}, {})
    with listed_records(data, needed) as folder:
        if has_networks:
            weights = fit_networks(Corpus(folder), seed=seed, tell=tell)
            weights.save(WEIGHTS_FILE, {"seed": seed, "training_records_sha256": list_hash()})
            shipped_weights.cache_clear()
            tell(f"Fitted the networks. Wrote {WEIGHTS_FILE}")
        # The gate of the sequence model reads the AF section, and all the others count its labels.
        for names in (
            [one for one in sections if (one == AF_SECTION) == is_af] for is_af in (True, False)
        ):
            if names:
                found = fit_sections(
                    shipped_training_set(folder),
                    names,
                    seed=seed,
                    ill_controls=ill_controls(folder),
                )
                model.replace_shipped(found.sections, SOURCES)
                fitted.sections.update(found.sections)
                fitted.skipped.update(found.skipped)
    return fitted


def shipped_sections(only: Sequence[str]) -> list[str]:
    """The shipped `combined` is a vote, which has nothing to learn unless it is named."""
    return [name for name in section_names(only) if only or name != "combined"]
