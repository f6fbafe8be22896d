"""The paragraph that a paper's methods section needs, from what was really done."""

import json
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from pafcore._data.model import Model
from pafcore._predict.alerts import Limits
from pafcore._study.patients import Study
from pafcore._study.tables import analysed
from pafcore._util.errors import ArgumentError
from pafcore._util.words import count

_LABELLED_BY = {
    "ecg": "from the ECG",
    "annotations": "by the annotations that came with the files",
    "timing": "from beat times alone, which cannot tell atrial from ventricular premature beats,",
}
REFERENCES = (
    "Binici et al. Circulation 2010. PMID 20404258.",
    "Thong, McNames, Aboy and Goldstein. IEEE Trans Biomed Eng 2004. doi:10.1109/TBME.2003.821030.",
    "Moody, Goldberger, McClennen and Swiryn. Computers in Cardiology 2001.",
    "Petrutiu, Sahakian and Swiryn. Europace 2007. doi:10.1093/europace/eum096.",
    "Goldberger et al. Circulation 2000;101:e215. doi:10.1161/01.CIR.101.23.e215.",
    "Virtanen et al. SciPy 1.0. Nature Methods 2020. doi:10.1038/s41592-019-0686-2.",
)


def paragraph(study: Study, model: Model) -> str:
    return " ".join(_sentences(study, model))


def _sentences(study: Study, model: Model) -> Iterator[str]:
    table, judged = study.results.table, study.rows[study.rows["af_status"].notna()]
    versions = " and ".join(sorted(table["pafcore_version"].dropna().unique()))
    settings = table["settings"].dropna().unique().tolist()
    yield (
        f"We screened {count(len(table), 'recording')} with pafcore {versions}, which is research "
        f"software and not a medical device (settings: {'; '.join(map(_listed, settings))})."
    )
    yield (
        f"Of these, {len(judged):,} from {count(len(analysed(study)), 'patient')} could be judged, "
        f"with {judged['usable_s'].sum() / 3600:,.1f} usable hours in all."
    )
    sources = judged["labelled_by"].value_counts()
    ways = [
        f"{words} in {sources[name]:,}" for name, words in _LABELLED_BY.items() if name in sources
    ]
    if ways:
        yield f"Beats were labelled {' and '.join(ways)} of them."
    yield (
        "Atrial fibrillation (AF) was defined as likely AF or atrial flutter for 30 s or more, or "
        "throughout a short ECG; possible AF was reported apart. AF burden was the share of a "
        "patient's usable time spent in AF. Consecutive files were taken as one wear, and an "
        "episode that spanned them as one episode. Recordings with equal content were counted once."
    )
    yield (
        "Excessive supraventricular ectopic activity (ESVEA) was 30 or more premature atrial "
        "complexes (PACs) an hour or a run of 20 or more [1], in wears with at least 18 usable "
        "hours outside AF."
    )
    score = (
        "ranks the usual rate of PACs, weighted for prematurity and sinus reset [2], as estimated "
        "from each patient's pooled counts with a negative binomial model"
        if study.is_pooled
        else "was the mean log odds of each patient's recordings, weighted by time outside AF"
    )
    is_shipped = all(Model().fingerprint in one for one in settings)
    fitted = "; it was fitted on public PhysioNet databases [3-5]" * is_shipped
    if "screening" in model.sections and study.is_pooled:
        fitted = "; we fitted it ourselves"
    yield f"The score for paroxysmal AF {score}{fitted}."
    if len(limits := {_limits(one) for one in settings}) == 1:
        own = limits.pop()
        yield (
            f"Alerts were ventricular fibrillation, ventricular tachycardia of {own.vt_beats:g} "
            f"beats or more, pauses of {own.pause_s:g} s or more, a rate under {own.brady_bpm:g} a "
            f"minute for 30 s, and supraventricular tachycardia of {own.svt_s:g} s or more."
        )
    reviewed, settled, disputed = judged[["reviewed", "settled", "disputed"]].sum().astype(int)
    yield (
        f"Readers' verdicts replaced the automatic ones in {count(reviewed, 'recording')}, of "
        f"which {settled:,} were signed off and {disputed:,} left disputed."
        if reviewed
        else "No reader reviewed the automatic findings."
    )
    yield (
        "Proportions are given with Wilson's 95% intervals, medians with distribution-free 95% "
        "intervals, and the yield of AF by the Kaplan-Meier method, all from SciPy [6]."
    )


def _parsed(settings: str) -> dict[str, Any]:
    with suppress(ValueError, TypeError):
        return dict(json.loads(settings))
    return {}


def _listed(settings: str) -> str:
    def plain(value: object) -> str:
        if isinstance(value, dict):
            return " ".join(f"{name}={one}" for name, one in value.items())
        return " ".join(map(str, value)) if isinstance(value, list) else str(value)

    given = _parsed(settings).items()
    return ", ".join(f"{name} {plain(value)}" for name, value in given if value != [])


def _limits(settings: str) -> Limits:
    with suppress(ArgumentError):
        return Limits.checked(_parsed(settings).get("alert_limits"))
    return Limits()
