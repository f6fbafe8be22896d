"""AF episodes, and the labels of beats in their light."""

from pafcore._core import rhythm as _core
from pafcore._data import spans
from pafcore._data.beats import Beats
from pafcore._data.events import Event, Evidence
from pafcore._data.model import Model, resolve
from pafcore._detect.observation import Observed

AF_SECTION = "af"
AF_WINDOWS = ("over_24_beats", "over_72_beats")


def interpret(observed: Observed, model: Model | None = None) -> Beats:
    """Find the AF episodes, and settle the labels in their light."""
    codes, follows_gap, in_af, episodes = _core.interpret(observed, af_weights(resolve(model)))
    if len(episodes):
        # AF at the first or last beat reaches to the edge of the recording, if that is near.
        if in_af[0] and observed.times[0] <= _core.MAX_RR_S:
            episodes[0, 0] = 0.0
        if in_af[-1] and 0 <= observed.duration_s - observed.times[-1] <= _core.MAX_RR_S:
            episodes[-1, 1] = observed.duration_s
    evidence: Evidence = "ecg" if observed.labelled_by == "ecg" else "timing"
    usable_s = observed.duration_s - spans.total_s(observed.unusable)
    return Beats(
        times=observed.times,
        codes=codes,
        follows_gap=follows_gap,
        in_af=in_af,
        af_episodes=episodes,
        unusable=observed.unusable,
        labelled_by=observed.labelled_by,
        start_s=0.0,
        end_s=observed.duration_s,
        events=tuple(
            Event(onset, end, "af", "likely", evidence) for onset, end in episodes.tolist()
        ),
        is_rhythm_judged=usable_s >= _core.MIN_EPISODE_S and not follows_gap.all(),
    )


def af_weights(model: Model) -> tuple[float, list[float]]:
    """The AF detector's intercept and weights, in the order of its features."""
    section = model.section(AF_SECTION)
    weights = [section[window][measure] for window in AF_WINDOWS for measure in _core.MEASURES]
    return section["intercept"], weights
