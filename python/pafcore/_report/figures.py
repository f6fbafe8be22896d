"""The page's drawings again as matplotlib figures, from the same data."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MultipleLocator

from pafcore._data.beats import Beats
from pafcore._data.labels import NAMES, N, Q, S, V
from pafcore._report.plot import BEAT_COLOURS, BEAT_MARKERS, COLOURS, Plot
from pafcore._report.shades import shades
from pafcore._report.strip import HEADER_MM, Strip
from pafcore._report.timeline import Lane, rr_axis
from pafcore._report.wording import Clock

TIME_STEPS_S = (1, 5, 15, 60, 300, 900, 1800, 3600, 10_800, 21_600, 43_200, 86_400, 604_800)
MAX_TIME_TICKS = 8


def draw_plot(axes: Axes, plot: Plot) -> None:
    for layer in plot.layers:
        colour = COLOURS[layer.colour]
        if layer.kind == "boxes":
            (left, right), (bottom, top) = layer.x.T, layer.y.T
            axes.bar(left, top - bottom, right - left, bottom, align="edge", color=colour)
        elif layer.kind == "line":
            axes.plot(layer.x, layer.y, color=colour)
        else:
            axes.plot(layer.x, layer.y, layer.marker, color=colour, markersize=3, alpha=0.7)
    for drawn, axis in ((axes.xaxis, plot.x), (axes.yaxis, plot.y)):
        drawn.set_ticks([value for value, _ in axis.ticks], [label for _, label in axis.ticks])
        drawn.set_label_text(axis.label)
    axes.set(xlim=(plot.x.low, plot.x.high), ylim=(plot.y.low, plot.y.high))
    _title(axes, plot.title)


def draw_strip(axes: Axes, strip: Strip) -> None:
    for step, colour in ((1, "minor-grid"), (5, "major-grid")):
        xs, ys = np.arange(0, strip.width_mm, step), np.arange(HEADER_MM, strip.height_mm + 1, step)
        axes.vlines(xs, HEADER_MM, strip.height_mm, COLOURS[colour], linewidth=0.5)
        axes.hlines(ys, 0, strip.width_mm, COLOURS[colour], linewidth=0.5)
    for _, colour, left, right in strip.bands:
        axes.fill_between([left, right], 0, HEADER_MM, color=COLOURS[colour], linewidth=0)
    for trace in strip.traces:
        axes.plot(*trace.pulse, color=COLOURS["normal"], linewidth=0.6)
        axes.plot(strip.x_mm, trace.y_mm, color="black", linewidth=0.8)
        axes.text(0.8, trace.top_mm + 3.4, trace.lead, size=8, weight="bold", parse_math=False)
    for beat in strip.beats:
        colour = COLOURS[BEAT_COLOURS[beat.code]]
        if beat.has_letter:
            axes.text(beat.x_mm, 5.5, NAMES[beat.code], color=colour, ha="center")
        if beat.has_interval:
            axes.text(beat.rr_x_mm, 9, f"{beat.rr_ms:.0f}", size=7, ha="center")
    axes.set(xlim=(0, strip.width_mm), ylim=(strip.height_mm, 0), aspect="equal")
    axes.set_axis_off()


def draw_timeline(panels: list[Axes], beats: Beats, lanes: list[Lane], clock: Clock) -> None:
    tachogram, rr = panels[0], rr_axis("R-R interval, ms", beats)
    for code in (N, Q, V, S):
        chosen = (beats.codes == code) & ~beats.follows_gap
        if chosen.any():
            tachogram.plot(
                beats.times[chosen],
                beats.rr_ms[chosen],
                BEAT_MARKERS[code],
                color=COLOURS[BEAT_COLOURS[code]],
                markersize=2 if code == N else 3,
                label=NAMES[code],
                rasterized=True,
            )
    tachogram.set_ylim(rr.low, rr.high)
    _title(tachogram, rr.label)
    for axes, lane in zip(panels[1:], lanes, strict=True):
        if lane.is_running:
            axes.plot(lane.edges_s[1:], lane.values, color=COLOURS[lane.colour], linewidth=1)
        else:
            tops = lane.values.repeat(2)
            axes.fill_between(lane.edges_s.repeat(2)[1:-1], tops, facecolor=COLOURS[lane.colour])
        if lane.threshold is not None:
            axes.axhline(lane.threshold, color=COLOURS["ink"], linestyle="--", linewidth=0.8)
        axes.plot(
            lane.alarms_s, np.full_like(lane.alarms_s, 0.93 * lane.top), "v", color=COLOURS["alarm"]
        )
        axes.set_ylim(0, lane.top)
        _title(axes, lane.title)
    for axes in panels:
        for label, colour, spans in shades(beats):
            if len(spans):
                axes.broken_barh(
                    [(start, end - start) for start, end in spans],
                    (0, 1),
                    transform=axes.get_xaxis_transform(),
                    facecolor=COLOURS[colour],
                    label=label,
                )
    if tachogram.get_legend_handles_labels()[0]:
        tachogram.legend(
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncols=6,
            frameon=False,
            borderpad=0,
            markerscale=2,
        )
    _time_axis(panels[-1], beats.start_s, max(beats.end_s, beats.start_s + 1), clock)


def _time_axis(axes: Axes, start_s: float, end_s: float, clock: Clock) -> None:
    least_s = (end_s - start_s) / MAX_TIME_TICKS
    step_s = next((step for step in TIME_STEPS_S if step >= least_s), TIME_STEPS_S[-1])
    axes.xaxis.set_major_locator(MultipleLocator(step_s, offset=-(clock.start_s or 0)))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda s, _: clock(s).replace(", ", "\n")))
    label = "Time since the start" if clock.start_s is None else "Clock time"
    axes.set(xlim=(start_s, end_s), xlabel=label)


def _title(axes: Axes, title: str) -> None:
    axes.set_title(title, loc="left", fontsize="medium", parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
