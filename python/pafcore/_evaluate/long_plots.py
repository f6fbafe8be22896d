"""The two figures of the evaluation on long recordings."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from pafcore._util.files import replacing
from pafcore._util.types import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, GREY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#666666"
_METHOD_STYLES = {
    "risk": ("pafcore's risk", BLUE, "-"),
    "zong": ("Zong's WSUM", ORANGE, "-."),
    "count": ("PACs in 30 minutes", GREEN, "--"),
    "thong": ("Thong's cascade", RED, "D"),
}
MAX_FALSE_PER_DAY = 30


@dataclass(frozen=True)
class DurationPoint:
    duration_h: float
    label: str
    auc: float
    interval: tuple[float, float]
    patients_flagged: float
    healthy_flagged: float


def draw_alarms(curves: Mapping[str, Floats], windows_per_day: float, folder: Path) -> None:
    with _figure(folder / "alarms.svg") as axes:
        for name, curve in curves.items():
            label, colour, style = _METHOD_STYLES[name]
            axes.plot(curve[:, 0], 100 * curve[:, 1], style, color=colour, label=label)
        axes.plot([0, windows_per_day], [0, 100], ":", color=GREY, label="Random alarm")
        axes.set(xlim=(0, MAX_FALSE_PER_DAY), xlabel="False alarms a day, in patients")
        axes.set(ylim=(0, 100), ylabel="Onsets with an alarm in the 30 min before (%)")


def draw_screening(points: Sequence[DurationPoint], folder: Path) -> None:
    hours = [point.duration_h for point in points]
    with _figure(folder / "screening.svg") as axes:
        lows, highs = ([point.interval[side] for point in points] for side in (0, 1))
        axes.fill_between(hours, lows, highs, color=BLUE, alpha=0.15, linewidth=0)
        for label, colour, style, values in (
            ("AUC, with its 95% interval", BLUE, "o-", [point.auc for point in points]),
            ("Patients flagged", ORANGE, "s--", [point.patients_flagged for point in points]),
            ("Healthy flagged", GREEN, "^-.", [point.healthy_flagged for point in points]),
        ):
            axes.plot(hours, values, style, color=colour, label=label)
        axes.set(xscale="log", xlabel="AF-free time monitored", ylim=(0, 1), ylabel="AUC, or share")
        axes.set_xticks(hours, [point.label for point in points])
        axes.minorticks_off()


@contextmanager
def _figure(path: Path) -> Iterator["Axes"]:
    """Saved without a date or random names, so that the same figures give the same file."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "pafcore"}):
        figure = Figure(figsize=(6.4, 4), layout="constrained")
        axes = figure.subplots()
        yield axes
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
        axes.legend(frameon=False)
        with replacing(path) as partial:
            figure.savefig(partial, format="svg", metadata={"Date": None, "Creator": None})
