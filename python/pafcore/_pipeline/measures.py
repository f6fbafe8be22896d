"""The public measures: each analyses a source, and measures the part that was asked for."""

import math
from numbers import Real
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from pafcore._data.beats import Beats
from pafcore._measures.hrv import measures as hrv_measures
from pafcore._measures.pwave.average import MIN_CORRELATION, AveragedPWave, Trigger, average
from pafcore._measures.pwave.indices import KINDS, indices_with_reasons
from pafcore._measures.pwave.waves import SinusWaves, wave_columns
from pafcore._pipeline.analysis import Source, analyze, part
from pafcore._util import checks
from pafcore._util.errors import ArgumentError

if TYPE_CHECKING:
    import pandas as pd

SHORTEST_WINDOW_S = 5.0


def hrv(source: Source, *, start_s: float = 0.0, end_s: float = math.inf) -> dict[str, float]:
    """Measure the heart rate variability of a recording, or of a part of it.

    AF and unusable time are left out, and no difference spans a gap or a removed beat.

    Args:
        source: A path, a `Recording`, or an `Analysis`, whose beats are then reused.
        start_s: The start of the part to use, in seconds from the start of the recording.
        end_s: Its end. The default is the end of the recording.

    Returns:
        The measures by name, NaN where the recording cannot support one. `sdnn_ms`, `rmssd_ms`,
            `pnn50_pct`, `sdann_ms`, `sd1_ms`, `sd2_ms`, `vlf_ms2`, `lf_ms2`, `hf_ms2`, `lf_hf`,
            `apen`, `sampen` and `dfa_alpha1` use the intervals between normal beats. `sd_ms` and
            the names with `_all` keep the ectopic beats.

    Examples:
        >>> recording = pafcore.Recording.from_rr([790, 810] * 200)
        >>> round(pafcore.hrv(recording)["rmssd_ms"])
        20
    """
    return hrv_measures(part(analyze(source).beats, start_s, end_s))


def p_waves(source: Source, *, start_s: float = 0.0, end_s: float = math.inf) -> "pd.DataFrame":
    """Find the P waves of a recording, or of a part of it.

    There is no row in AF, before a ventricular beat, where no P wave can be seen, or without an
    ECG signal.

    Args:
        source: A path, a `Recording`, or an `Analysis`, whose beats are then reused.
        start_s: The start of the part to use, in seconds from the start of the recording.
        end_s: Its end. The default is the end of the recording.

    Returns:
        A row per beat and lead. `beat` indexes `analyze(source).beats`, and `lead` the ECG's
            columns. `onset_s`, `peak_s`, `offset_s` and `qrs_onset_s` are seconds from the start
            of the recording.

    Examples:
        >>> waves = pafcore.p_waves("pafcore-demo/healthy", end_s=60)
        >>> bool(0.06 < (waves.offset_s - waves.onset_s).median() < 0.14)
        True
    """
    import pandas as pd

    analysis = analyze(source)
    beats = part(analysis.beats, start_s, end_s)
    columns = wave_columns(analysis.recording.signal, beats)
    columns["beat"] += np.searchsorted(analysis.beats.times, beats.start_s)
    return pd.DataFrame(columns, copy=False)


def p_wave_average(
    source: Source,
    *,
    trigger: Trigger = "p",
    min_correlation: float = MIN_CORRELATION,
    start_s: float = 0.0,
    end_s: float = math.inf,
) -> AveragedPWave | None:
    """Average the sinus beats, to bring the P wave out of the noise.

    Args:
        source: A path, a `Recording`, or an `Analysis`, whose beats are then reused.
        trigger: `"p"` aligns the beats on their P waves, and `"r"` on their QRS complexes.
        min_correlation: A beat is left out of the average if its P wave correlates less than this
            with the template, which is the most frequent P-wave shape.
        start_s: The start of the part to use, in seconds from the start of the recording.
        end_s: Its end. The default is the end of the recording.

    Returns:
        The average, or None if there is no signal or fewer than 4 beats match the template.

    Examples:
        >>> pafcore.p_wave_average("pafcore-demo/healthy", trigger="r", end_s=300)
        <AveragedPWave of ... beats, R-triggered>
    """
    _check_averaging(trigger, min_correlation)
    analysis = analyze(source)
    beats = part(analysis.beats, start_s, end_s)
    if (signal := analysis.recording.signal) is None:
        return None
    return average(signal, SinusWaves.find(signal, beats), trigger, min_correlation)


def _check_averaging(trigger: Trigger, min_correlation: float) -> None:
    if trigger not in ("p", "r"):
        raise ArgumentError(f"trigger: expected 'p' or 'r', got {trigger!r}")
    if not isinstance(min_correlation, Real) or not 0 <= float(min_correlation) <= 1:
        raise ArgumentError(f"min_correlation: expected 0 to 1, got {min_correlation!r}")


@overload
def p_wave_indices(
    source: Source,
    *,
    window_s: None = None,
    trigger: Trigger = "p",
    min_correlation: float = ...,
    start_s: float = ...,
    end_s: float = ...,
) -> dict[str, Any]: ...
@overload
def p_wave_indices(
    source: Source,
    *,
    window_s: float,
    trigger: Trigger = "p",
    min_correlation: float = ...,
    start_s: float = ...,
    end_s: float = ...,
) -> "pd.DataFrame": ...
def p_wave_indices(
    source: Source,
    *,
    window_s: float | None = None,
    trigger: Trigger = "p",
    min_correlation: float = MIN_CORRELATION,
    start_s: float = 0.0,
    end_s: float = math.inf,
) -> "dict[str, Any] | pd.DataFrame":
    """Measure the P-wave indices and apply the cut-off rules to a recording, or to a part of it.

    Args:
        source: A path, a `Recording`, or an `Analysis`, whose beats are then reused.
        window_s: If given, the indices are taken for each window of this many seconds, 5 or more.
        trigger: `"p"` aligns the beats on their P waves, and `"r"` on their QRS complexes.
        min_correlation: A beat is left out of the average if its P wave correlates less than this
            with the template, which is the most frequent P-wave shape.
        start_s: The start of the part to use, in seconds from the start of the recording.
        end_s: Its end. The default is the end of the recording.

    Returns:
        The indices by name, or with `window_s` a DataFrame with a row per window. An index that
            the recording cannot support is NaN, or None if it is not a number, and the dictionary
            under `"missing"` gives the reason for each.

    Examples:
        >>> indices = pafcore.p_wave_indices("pafcore-demo/healthy", end_s=300)
        >>> "p_max_ms" in indices["missing"], "p_dispersion_ms" in indices["missing"]
        (False, True)
    """
    _check_averaging(trigger, min_correlation)
    if window_s is not None and checks.positive("window_s", window_s) < SHORTEST_WINDOW_S:
        raise ArgumentError(f"window_s: must be {SHORTEST_WINDOW_S:g} or more, got {window_s}")
    analysis = analyze(source)
    beats = part(analysis.beats, start_s, end_s)

    def indices(window: Beats) -> dict[str, Any]:
        return indices_with_reasons(analysis.recording.signal, window, trigger, min_correlation)

    if window_s is None:
        return indices(beats)
    import pandas as pd

    starts = np.arange(beats.start_s, beats.end_s, float(window_s))
    windows = (beats.between(start, start + float(window_s)) for start in starts)
    rows = [
        {"start_s": window.start_s, "end_s": window.end_s} | indices(window) for window in windows
    ]
    table = pd.DataFrame(rows, columns=["start_s", "end_s", *KINDS, "missing"])
    return table.astype({name: "boolean" for name, kind in KINDS.items() if kind is bool})
