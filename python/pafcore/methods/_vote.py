"""The published rules as equal voters. Nothing here is fitted, or was chosen by its score."""

import math
from dataclasses import replace

from pafcore._data import spans
from pafcore._measures import counts
from pafcore._measures.holter import ESVEA_PER_HOUR
from pafcore.methods._base import (
    MIN_EXPOSURE_S,
    WINDOW_S,
    Decision,
    Measures,
    Step,
    Stretch,
    larger,
)
from pafcore.methods.schreier import METHOD as SCHREIER
from pafcore.methods.thong import METHOD as THONG
from pafcore.methods.zong import METHOD as ZONG


def measure(stretch: Stretch) -> Measures:
    thong, zong = stretch.measures(THONG), ZONG.columns(stretch.measures(ZONG), {})
    to_half_hour = WINDOW_S / max(counts.af_free_s(stretch.beats), MIN_EXPOSURE_S)
    has_p_waves = stretch.is_measurable and stretch.beats.labelled_by != "timing"
    return {
        "thong": thong,
        "wsum": zong["wsum"],
        "log_p": stretch.measures(SCHREIER)["log_p"] if has_p_waves else math.nan,
        "pacs_per_hour": thong["all_pacs"] * to_half_hour * 3600 / WINDOW_S,
        "af_s": spans.total_s(stretch.beats.af_episodes),
        # Each is about a number of beats, so that their logarithms can be averaged.
        "onset": (
            zong["apcs"] * to_half_hour,
            zong["wsum"] / ZONG.threshold,
            thong["pacs"] * to_half_hour,
            thong["longest_run"],
            thong["local_power"],
        ),
    }


def columns(measures: Measures) -> dict[str, float]:
    votes = [step.decided for step in _votes(measures, measures)]
    score, _ = _onset_scores(measures, measures)
    share = math.nan if math.isnan(score) else sum(votes) / len(votes)
    return {"paf_chance": share, "onset_score": score}


def decide(first: Measures, second: Measures) -> Decision:
    votes, scores = _votes(first, second), _onset_scores(first, second)
    ayes = [step.test for step in votes if step.decided]
    precedes = larger(*scores)
    af_s = first["af_s"], second["af_s"]
    has_af = max(af_s) > 0
    path = (
        Step("Seconds of AF", *af_s, "PAF if there is an episode", has_af),
        *votes,
        Step("Onset score", *scores, "the larger precedes PAF", precedes is not None),
    )
    sentences = [
        *[f"AF was recorded, for {af_s[0]:.0f} s against {af_s[1]:.0f} s"] * has_af,
        f"{len(ayes)} of {len(votes)} votes for PAF{': ' * bool(ayes)}{'; '.join(ayes)}",
        f"Onset score {scores[0]:.2f} against {scores[1]:.2f}",
    ]
    return Decision(has_af or 2 * len(ayes) > len(votes), precedes, ". ".join(sentences), path)


def _votes(first: Measures, second: Measures) -> tuple[Step, Step, Step]:
    """Thong's, Zong's and Schreier's. Without P waves, Binici's rate of PACs is the third."""

    def over(test: str, name: str, threshold: float) -> Step:
        values = first[name], second[name]
        rule = f"a vote for PAF if one is over {threshold:g}"
        return Step(test, *values, rule, any(value > threshold for value in values))

    log_p = first["log_p"], second["log_p"]
    if any(map(math.isnan, log_p)):
        third = over("PACs an hour", "pacs_per_hour", ESVEA_PER_HOUR)
    else:
        rule = f"a vote for PAF if one is below {SCHREIER.log_p:g}"
        third = Step("Schreier's log p", *log_p, rule, min(log_p) < SCHREIER.log_p)
    return _thongs_vote(first, second), over("Zong's WSUM", "wsum", ZONG.threshold), third


def _thongs_vote(first: Measures, second: Measures) -> Step:
    # His tests look for a change, so a lone half hour is set against one without ectopy.
    other = dict.fromkeys(first["thong"], 0) if second is first else second["thong"]
    cascade = THONG.decide(first["thong"], other, {})
    if cascade.paf_prone:
        step = cascade.path[-1]
        return replace(step, test=f"Thong's {step.test}", rule=f"a vote for PAF, as {step.rule}")
    rule = "a vote for PAF if any test of his cascade fires"
    return Step("Thong's isolated PACs", first["thong"]["pacs"], other["pacs"], rule, False)


def _onset_scores(first: Measures, second: Measures) -> tuple[float, float]:
    """The mean logarithm of the measures that both records have."""
    both = zip(first["onset"], second["onset"], strict=True)
    logs = [(math.log1p(one), math.log1p(two)) for one, two in both if not math.isnan(one + two)]
    if not logs:
        return math.nan, math.nan
    one, two = (sum(values) / len(logs) for values in zip(*logs, strict=True))
    return one, two
