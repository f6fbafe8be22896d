"""The report's plots as matplotlib figures, for notebooks and papers.

A source is a path, a `Recording` or an `Analysis`; pass an `Analysis` to analyse only once.
Each function returns a new figure, which a notebook shows and `savefig` saves. Given `ax`, it draws
there instead, and returns the figure that holds it.
"""

import io
import math
from typing import TYPE_CHECKING

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pafcore._pipeline.analysis import Source, analyze, part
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


def timeline(
    source: Source, *, start_s: float = 0.0, end_s: float = math.inf, ax: Axes | None = None
) -> Figure:
    """Plot the tachogram, PACs per hour, bigeminy power, WSUM and risk, with x in seconds.

    Args:
        source: A path, a `Recording`, or an `Analysis`, whose beats are then reused.
        start_s: The start of the part to use, in seconds from the start of the recording.
        end_s: Its end. The default is the end of the recording.
        ax: The matplotlib axes to draw in, whose place the panels share. The tachogram is `ax`.

    Examples:
        >>> figure = pafcore.plots.timeline("pafcore-demo/af", start_s=3600, end_s=6000)
        >>> figure.axes[0].set_title("Before the first episode")
        Text(...)
    """
    analysis = analyze(source)
    beats = part(analysis.beats, start_s, end_s)
    measures = lanes(analysis, beats)
    panels = _panels(ax, (10, 7.5), [3.5] + [1] * len(measures))
    for panel in panels[1:]:
        panel.sharex(panels[0])
    for panel in panels[:-1]:
        panel.tick_params(labelbottom=False)
    figures.draw_timeline(panels, beats, measures, Clock.of(analysis.recording))
    return _figure_of(panels[0])


def ecg(
    source: Source, start_s: float = 0.0, *, duration_s: float = STRIP_S, ax: Axes | None = None
) -> Figure:
    """Plot a strip of ECG with its beat labels, on the standard grid and at true scale.

    Args:
        source: A path, a `Recording`, or an `Analysis`, whose beats are then reused.
        start_s: The start of the strip, in seconds from the start of the recording.
        duration_s: The length of the strip in seconds, at most 60.
        ax: The matplotlib axes to draw in. The grid then shrinks or grows to fit.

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
    if ax is not None:
        figures.draw_strip(_checked(ax), paper)
        return _figure_of(ax)
    height_mm = paper.height_mm + 6
    figure = _NotebookFigure((paper.width_mm / _MM_PER_INCH, height_mm / _MM_PER_INCH), dpi=150)
    figures.draw_strip(figure.add_axes((0, 6 / height_mm, 1, 1 - 6 / height_mm)), paper)
    scale = f"From {Clock.of(recording)(start_s)}; 25 mm/s, {paper.mm_per_mv:g} mm/mV"
    figure.text(0.005, 1.5 / height_mm, scale, size=8)
    return figure


def poincare(source: Source, *, ax: Axes | None = None) -> Figure:
    """Plot each R-R interval against the next, marked by the label of the beat between them.

    Args:
        source: A path, a `Recording`, or an `Analysis`, whose beats are then reused.
        ax: The matplotlib axes to draw in.

    Examples:
        >>> figure = pafcore.plots.poincare("pafcore-demo/pac_rich")
    """
    return _figure(patterns.poincare(analyze(source).beats), ax)


def p_wave(source: Source, *, ax: Axes | None = None) -> Figure:
    """Plot the averaged P wave, with its onset and offset.

    Args:
        source: A path, a `Recording`, or an `Analysis`, whose beats are then reused.
        ax: The matplotlib axes to draw in.

    Raises:
        ArgumentError: The recording has no ECG, or no P wave to average.

    Examples:
        >>> figure = pafcore.plots.p_wave("pafcore-demo/healthy")
    """
    analysis = analyze(source)
    return _figure(patterns.p_wave(analysis, analysis.beats), ax)


def footprints(source: Source, *, ax: Axes | None = None) -> Figure:
    """Plot the most frequent of Yang's patterns of R-R changes, apart from the steady one.

    Args:
        source: A path, a `Recording`, or an `Analysis`, whose beats are then reused.
        ax: The matplotlib axes to draw in.

    Examples:
        >>> figure = pafcore.plots.footprints("pafcore-demo/pac_rich")
    """
    return _figure(patterns.footprints(analyze(source)), ax)


def distributions(results: "pd.DataFrame", *, ax: Axes | None = None) -> Figure:
    """Plot histograms of an archive's PAF score, PAC rate, AF burden and usable time.

    Args:
        results: The table that `pafcore.screen` returns.
        ax: The matplotlib axes to draw in, whose place the four histograms share.

    Examples:
        >>> figure = pafcore.plots.distributions(pafcore.screen("pafcore-demo", jobs=1))
    """
    plots = overview.distributions(overview.ranking(results))
    panels = _panels(ax, (8, 6), [1, 1], columns=2)
    for axes, plot in zip(panels, plots, strict=True):
        figures.draw_plot(axes, plot)
    return _figure_of(panels[0])


class _NotebookFigure(Figure):
    """Shows itself in a notebook, though pyplot and its global state are never involved."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def _figure(plot: Plot | str, ax: Axes | None) -> Figure:
    if isinstance(plot, str):
        raise ArgumentError(f"source: nothing to plot, since {plot}")
    (axes,) = _panels(ax, (4.8, 4.5), [1])
    figures.draw_plot(axes, plot)
    return _figure_of(axes)


def _panels(
    ax: Axes | None, inches: tuple[float, float], heights: list[float], columns: int = 1
) -> list[Axes]:
    """A grid of axes, in a new figure or in the place of `ax`, which becomes the first."""
    if ax is None:
        figure = _NotebookFigure(inches, layout="constrained")
        return list(
            figure.subplots(len(heights), columns, squeeze=False, height_ratios=heights).flat
        )
    place = _checked(ax).get_subplotspec()
    if len(heights) == 1:
        return [ax]
    if place is None:
        raise ArgumentError("ax: several panels need axes from `subplots`, whose place they share")
    grid = place.subgridspec(len(heights), columns, height_ratios=heights)
    ax.set_subplotspec(grid[0])
    return [ax, *(ax.figure.add_subplot(grid[at]) for at in range(1, len(heights) * columns))]


def _checked(ax: object) -> Axes:
    if not isinstance(ax, Axes):
        raise ArgumentError(f"ax: expected one matplotlib Axes, got {type(ax).__name__}")
    return ax


def _figure_of(axes: Axes) -> Figure:
    return axes.figure.figure
