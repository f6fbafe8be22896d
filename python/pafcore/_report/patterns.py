"""The small plots of a recording."""

from dataclasses import replace

import numpy as np

from pafcore._core import beat_loop
from pafcore._data.beats import Beats
from pafcore._data.labels import N, Q, S, V
from pafcore._pipeline.analysis import Analysis
from pafcore._pipeline.measures import p_wave_average
from pafcore._report.plot import BEAT_COLOURS, BEAT_MARKERS, Axis, Layer, Plot
from pafcore._report.timeline import rr_axis
from pafcore._report.wording import Clock, number, percent
from pafcore.methods._base import WINDOW_S, Stretch
from pafcore.methods.yang import METHOD as YANG

MAX_POINTS = 5000
FOOTPRINTS_SHOWN = 8
FOOTPRINT_SYMBOLS = "=\N{DOWNWARDS ARROW}\N{UPWARDS ARROW}"


def poincare(beats: Beats, axis: Axis | None = None) -> Plot:
    """Each interval against the next, marked by the beat between them."""
    axis = axis or rr_axis("", beats)
    pairs = np.column_stack([beats.rr_ms[:-1], beats.rr_ms[1:]])
    is_pair = ~np.isnan(pairs).any(axis=1)
    in_af, codes = beats.in_af[:-1], beats.codes[:-1]
    groups = [(in_af, "af-points", "x")] + [
        (~in_af & (codes == code), BEAT_COLOURS[code], BEAT_MARKERS[code]) for code in (N, Q, V, S)
    ]
    # Thinning all groups alike keeps their proportions, but a rare one must not vanish.
    layers = []
    for chosen, colour, marker in groups:
        points = pairs[chosen & is_pair]
        kept = max(MAX_POINTS * len(points) // max(len(pairs), 1), 200)
        points = np.random.default_rng(0).permutation(points)[:kept]
        layers.append(Layer("points", points[:, 0], points[:, 1], colour, marker))
    shown = sum(len(layer.x) for layer in layers)
    return Plot(
        "Poincaré plot",
        "Sinus rhythm lies along the diagonal, and premature beats (▲ S, ◆ V) beside it."
        + (" The crosses are beats in AF." if in_af.any() else "")
        + (f" A sample of {shown:,} beats." if shown < is_pair.sum() else ""),
        replace(axis, label="R-R interval, ms"),
        replace(axis, label="Next interval, ms"),
        tuple(layers),
    )


def footprints(analysis: Analysis) -> Plot | str:
    """Yang's commonest patterns, or why there are none."""
    _, histogram = beat_loop.footprints(Stretch(analysis, analysis.beats).rr_ms, YANG.equal_ms)
    if not histogram.any():
        return "no seven intervals in a row are usable and outside AF"
    if not histogram[1:].any():
        return f"the interval never changes by more than {YANG.equal_ms:g} ms"
    shares = histogram / histogram.sum()
    # The steady pattern would dwarf the rest, so the caption has it.
    codes = [code for code in np.argsort(-shares, kind="stable") if code and shares[code]]
    codes = codes[:FOOTPRINTS_SHOWN]
    rows = -np.arange(len(codes), dtype=np.float64)
    names = [" ".join(FOOTPRINT_SYMBOLS[code // 3**at % 3] for at in range(6)) for code in codes]
    lengths = np.column_stack([0 * rows, 100 * shares[codes]])
    return Plot(
        "Most frequent footprints",
        "Six successive changes of the interval (Yang): \N{DOWNWARDS ARROW} shorter, "
        f"\N{UPWARDS ARROW} longer, = within {YANG.equal_ms:g} ms. "
        f"The steady pattern, not drawn, makes up {percent(shares[0])}.",
        Axis.around("Share outside AF, %", 0, lengths.max(initial=1)),
        Axis("", 0.4 - FOOTPRINTS_SHOWN, 0.6, tuple(zip(rows, names, strict=True))),
        (Layer("boxes", lengths, rows[:, None] + [-0.32, 0.32], "measure"),),
    )


def p_wave(analysis: Analysis, beats: Beats) -> Plot | str:
    """The averaged P wave with its bounds, or why there is none."""
    if analysis.recording.signal is None:
        return "it needs the ECG, and this recording has only beat times"
    sinus_s = beats.times[(beats.codes == N) & ~beats.in_af] - beats.start_s
    if not len(sinus_s):
        return "there is no sinus beat outside AF"
    # Half an hour is plenty for an average, and a P wave changes over a day.
    start_s = beats.start_s + WINDOW_S * int(
        np.bincount((sinus_s // WINDOW_S).astype(np.intp)).argmax()
    )
    average = p_wave_average(analysis, start_s=start_s, end_s=start_s + WINDOW_S)
    if average is None:
        return "no P wave could be seen"

    lead, clock = average.main_lead, Clock.of(analysis.recording)
    time_ms = average.time_ms - average.onset_ms[lead]
    duration_ms = average.offset_ms[lead] - average.onset_ms[lead]
    pr_ms = average.qrs_onset_ms - average.onset_ms[lead]
    shown = (time_ms >= -50) & (time_ms <= np.fmax(pr_ms, duration_ms + 20))
    time_ms, uv = time_ms[shown], 1000 * average.mv[shown, lead]
    level = Axis.around("\N{MICRO SIGN}V", min(uv.min(), -25), max(uv.max(), 75))
    height = np.array([level.low, level.high])
    return Plot(
        f"Averaged P wave, {average.leads[lead]}",
        f"Shaded from onset to offset: {duration_ms:.0f} ms. PR interval {number(np.round(pr_ms))} "
        f"ms. The mean of {average.beats:,} sinus beats from {clock(start_s)}.",
        Axis.around("ms from the onset", -50, time_ms[-1]),
        level,
        (
            Layer("boxes", np.array([[0, duration_ms]]), height[None], "wave-shade"),
            Layer("line", time_ms, uv, "ink"),
        ),
    )
