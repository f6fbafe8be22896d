"""The weights that each subject is scored with."""

from dataclasses import dataclass
from pathlib import Path

from pafcore._detect.weights import Weights, shipped_weights
from pafcore._evaluate.request import Request
from pafcore._fit.networks import fit_networks, fold_of
from pafcore._fit.networks.corpus import Corpus

FOLDS = 3
_CROSS_VALIDATED = f"The networks are cross-validated by subject in {FOLDS} folds."
_IN_SAMPLE = (
    "The shipped networks: this flatters them on any recording that they were fitted on. For "
    "figures on unseen patients, add --train-with DATA."
)


@dataclass(frozen=True)
class Folds:
    weights: list[Weights]
    note: str

    def of(self, subject: str) -> Weights:
        return self.weights[fold_of(subject, len(self.weights))]


def folds(request: Request) -> Folds:
    """The shipped networks, or with `--train-with` ones that have not seen the subject."""
    if request.fold_weights:
        return Folds([Weights.load(path) for path in request.fold_weights], _CROSS_VALIDATED)
    if request.train_with is None:
        return Folds([shipped_weights()], _IN_SAMPLE)
    return request.once(_refitted, request.train_with, request.database, request.seed)


def _refitted(data: Path, database: str, seed: int) -> Folds:
    if not any(data.glob(f"{database}*/")):
        weights = fit_networks(Corpus(data), seed=seed)
        return Folds([weights], f"The networks are fitted without {database}.")
    return Folds([fit_fold(data, fold, seed=seed) for fold in range(FOLDS)], _CROSS_VALIDATED)


def fit_fold(data: Path, fold: int, *, seed: int, effort: float = 1.0) -> Weights:
    """The networks without the subjects of that fold."""
    corpus = Corpus(data, lambda one: fold_of(one, FOLDS) != fold)
    return fit_networks(corpus, seed=seed, effort=effort)
