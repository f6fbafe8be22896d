"""The networks that each subject's AF is scored with."""

from dataclasses import dataclass

from pafcore._core.af import Networks
from pafcore._detect.af_networks import shipped_networks
from pafcore._evaluate.request import Request
from pafcore._fit.af_networks import TrainingSet, fold_of

FOLDS = 3


@dataclass(frozen=True)
class Folds:
    networks: list[Networks]
    note: str

    def of(self, subject: str) -> Networks:
        return self.networks[fold_of(subject, len(self.networks))]


def folds(request: Request) -> Folds:
    """The shipped networks, or with `--train-with` ones that have not seen the subject."""
    if request.train_with is None:
        note = "The shipped networks: this flatters them on any recording that they were fitted on."
        return Folds([shipped_networks()], note)
    examples = TrainingSet.read(request.train_with, seed=request.seed)
    parts = [examples.without_fold(fold, FOLDS) for fold in range(FOLDS)]
    note = f"The networks are cross-validated by subject in {FOLDS} folds."
    if not any(name.startswith(request.database) for name in examples.databases):
        parts, note = [examples], f"The networks are fitted without {request.database}."
    return Folds([Networks(**part.fit(seed=request.seed)) for part in parts], note)
