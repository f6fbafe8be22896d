"""The figures of a study and of a validation, as SVG."""

import io
from itertools import cycle

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pafcore._report.plot import COLOURS

_GROUP_COLOURS = ("#1b2430", "#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_STYLES = [(colour, style) for style in ("-", "--") for colour in _GROUP_COLOURS]
_MAX_BANDS = 3


def af_yield(table: pd.DataFrame) -> str:
    axes = _axes("Monitoring time, h", "Patients with AF found, %", width=7)
    curves = list(table.groupby("group", sort=False))
    for (group, own), (colour, style) in zip(curves, cycle(_STYLES), strict=False):
        # A dollar sign would start a formula, and an underscore hide the entry.
        label = str(group).replace("$", r"\$").lstrip("_")
        axes.step(own["hours"], own["af_pct"], style, where="post", color=colour, label=label)
        if len(curves) <= _MAX_BANDS:
            bounds = own["hours"], own["low"], own["high"]
            axes.fill_between(*bounds, step="post", color=colour, alpha=0.1, linewidth=0)
    axes.set_xlim(left=0)
    axes.set_ylim(0, min(max(axes.get_ylim()[1], 1), 101))
    if len(curves) > 1:
        axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return _svg(axes)


def bars(table: pd.DataFrame, x_label: str, y_label: str) -> str:
    """Of a table's second column against its first."""
    axes = _axes(x_label, y_label)
    axes.bar(table.iloc[:, 0].tolist(), table.iloc[:, 1].tolist(), color=COLOURS["af"])
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.set_ylim(0, max(axes.get_ylim()[1], 1))
    if len(table) == 24:
        axes.set_xticks(range(0, 24, 3))
    else:
        axes.tick_params("x", labelsize=8)
    return _svg(axes)


def roc(table: pd.DataFrame) -> str:
    axes = _axes("100 - specificity, %", "Sensitivity, %", width=3.6)
    axes.plot([0, 100], [0, 100], ":", color=COLOURS["measure"])
    axes.plot(100 - 100 * table["specificity"], 100 * table["sensitivity"], color=COLOURS["atrial"])
    axes.set_aspect("equal")
    return _svg(axes)


def _axes(x_label: str, y_label: str, width: float = 4.6) -> Axes:
    axes = Figure((width, 3.3), layout="constrained").add_subplot()
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def _svg(axes: Axes) -> str:
    text = io.StringIO()
    axes.figure.figure.savefig(text, format="svg", metadata={"Date": None, "Creator": None})
    return text.getvalue()
