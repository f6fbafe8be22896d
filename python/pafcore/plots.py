"""The report's plots as matplotlib figures, for notebooks and papers.

A source is a path, a `Recording` or an `Analysis`; pass an `Analysis` to analyse only once.
Each function returns a new figure, which a notebook shows and `savefig` saves.
"""

import io
import math
from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from pafcore._pipeline.analysis import Source, analyze
from pafcore._pipeline.measures import part
from pafcore._report import figures, overview, patterns
from pafcore._report.plot import Plot
from pafcore._report.strip import STRIP_S, strip
from pafcore._report.timeline import lanes
from pafcore._report.wording import Clock
from pafcore._util import checks
from pafcore._util.errors import ArgumentError

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["distributions", "ecg", "footprints", "p_wave", "poincare", "timeline"]

_MM_PER_INCH = 25.4
_MAX_STRIP_S = 60


def timeline(source: Source, *, start_s: float = 0.0, end_s: float = math.inf) -> Figure:
    """Plot the tachogram, PACs per hour, bigeminy power, WSUM and risk, with x in seconds.

    Args:
        source: A path, a `Recording`, or an `Analysis`, whose beats are then reused.
        start_s: The start of the part to use, in seconds from the start of the recording.
        end_s: Its end. The default is the end of the recording.

    Examples:
        >>> figure = pafcore.plots.timeline("pafcore-demo/af", start_s=3600, end_s=6000)
        >>> figure.axes[0].set_title("Before the first episode")
        Text(...)
    """
    analysis = analyze(source)
    beats = part(analysis.beats, start_s, end_s)
    measures = lanes(analysis, beats)
    figure = _NotebookFigure((10, 7.5), layout="constrained")
    heights = [3.5] + [1] * len(measures)
    figure.subplots(len(heights), sharex=True, height_ratios=heights)
    figures.draw_timeline(figure.axes, beats, measures, Clock.of(analysis.recording))
    return figure


def ecg(source: Source, start_s: float = 0.0, *, duration_s: float = STRIP_S) -> Figure:
    """Plot a strip of ECG with its beat labels, on the standard grid and at true scale.

    Args:
        source: A path, a `Recording`, or an `Analysis`, whose beats are then reused.
        start_s: The start of the strip, in seconds from the start of the recording.
        duration_s: The length of the strip in seconds, at most 60.

    Raises:
        ArgumentError: The recording has beat times but no ECG.

    Examples:
        >>> pafcore.plots.ecg("pafcore-demo/af", 4796).savefig("onset.png")
    """
    analysis = analyze(source)
    recording = analysis.recording
    if recording.signal is None:
        raise ArgumentError(f"{recording.name or 'source'}: has beat times but no ECG")
    start_s = part(analysis.beats, start_s, math.inf).start_s
    if checks.positive("duration_s", duration_s) > _MAX_STRIP_S:
        raise ArgumentError(f"duration_s: expected at most {_MAX_STRIP_S}, got {duration_s}")
    paper = strip(recording.signal, analysis.beats, start_s, float(duration_s))
    height_mm = paper.height_mm + 6
    figure = _NotebookFigure((paper.width_mm / _MM_PER_INCH, height_mm / _MM_PER_INCH), dpi=150)
    figures.draw_strip(figure.add_axes((0, 6 / height_mm, 1, 1 - 6 / height_mm)), paper)
    scale = f"From {Clock.of(recording)(start_s)}; 25 mm/s, {paper.mm_per_mv:g} mm/mV"
    figure.text(0.005, 1.5 / height_mm, scale, size=8)
    return figure


def poincare(source: Source) -> Figure:
    """Plot each R-R interval against the next, marked by the label of the beat between them.

    Args:
        source: A path, a `Recording`, or an `Analysis`, whose beats are then reused.

    Examples:
        >>> figure = pafcore.plots.poincare("pafcore-demo/pac_rich")
    """
    return _figure(patterns.poincare(analyze(source).beats))


def p_wave(source: Source) -> Figure:
    """Plot the averaged P wave, with its onset and offset.

    Args:
        source: A path, a `Recording`, or an `Analysis`, whose beats are then reused.

    Raises:
        ArgumentError: The recording has no ECG, or no P wave to average.

    Examples:
        >>> figure = pafcore.plots.p_wave("pafcore-demo/healthy")
    """
    analysis = analyze(source)
    return _figure(patterns.p_wave(analysis, analysis.beats))


def footprints(source: Source) -> Figure:
    """Plot the most frequent of Yang's patterns of R-R changes, apart from the steady one.

    Args:
        source: A path, a `Recording`, or an `Analysis`, whose beats are then reused.

    Examples:
        >>> figure = pafcore.plots.footprints("pafcore-demo/pac_rich")
    """
    return _figure(patterns.footprints(analyze(source)))


def distributions(results: "pd.DataFrame") -> Figure:
    """Plot histograms of an archive's PAF score, PAC rate, AF burden and usable time.

    Args:
        results: The table that `pafcore.screen` returns.

    Examples:
        >>> figure = pafcore.plots.distributions(pafcore.screen("pafcore-demo", jobs=1))
    """
    plots = overview.distributions(overview.ranking(results))
    figure = _NotebookFigure((8, 6), layout="constrained")
    for axes, plot in zip(figure.subplots(2, 2).flat, plots, strict=True):
        figures.draw_plot(axes, plot)
    return figure


class _NotebookFigure(Figure):
    """Shows itself in a notebook, though pyplot and its global state are never involved."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def _figure(plot: Plot | str) -> Figure:
    if isinstance(plot, str):
        raise ArgumentError(f"source: nothing to plot, since {plot}")
    figure = _NotebookFigure((4.8, 4.5), layout="constrained")
    figures.draw_plot(figure.add_subplot(), plot)
    return figure
