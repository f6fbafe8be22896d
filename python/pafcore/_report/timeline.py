"""What is drawn on the time axis: the beats, and a lane for each running measure."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pafcore._core import beat_loop
from pafcore._data.beats import Beats
from pafcore._data.labels import S
from pafcore._pipeline.analysis import Analysis
from pafcore._predict.risk import alarm_threshold
from pafcore._report.plot import Axis
from pafcore._report.render import pack
from pafcore._report.shades import shades
from pafcore._report.wording import Clock
from pafcore._util.types import Floats
from pafcore._util.words import count, duration
from pafcore.methods._base import Stretch
from pafcore.methods.thong import METHOD as THONG
from pafcore.methods.zong import METHOD as ZONG

BIN_CHOICES_S = (60, 300, 600, 1800, 3600)
MAX_BINS = 400
MIN_SEEN_SHARE = 0.25
"""A rate from less of its bin than this would be mostly chance."""
FOLLOWS_GAP = 4
"""The kind of beat, after the four labels, that `chart.js` leaves undrawn."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Lane:
    name: str
    title: str
    edges_s: Floats
    values: Floats
    """One between each two edges; NaN where it cannot be measured."""
    least_top: float
    """Keeps a quiet recording from being magnified until it looks busy."""
    colour: str = "measure"
    is_running: bool = False
    """Each value belongs to the moment its bin ends, and is drawn as a line, not a bar."""
    threshold: float | None = None
    alarms_s: Floats = field(default_factory=lambda: np.empty(0))

    @property
    def top(self) -> float:
        highest = float(np.fmax.reduce(self.values, initial=self.least_top))
        decade = 10.0 ** math.floor(math.log10(highest))
        return math.ceil(highest / decade) * decade


def lanes(analysis: Analysis, shown: Beats) -> list[Lane]:
    """Over the time of `shown`. WSUM and risk also draw on the time before it."""
    ectopy = _ectopy_lanes(shown, Stretch(analysis, shown).rr_ms)
    return [*ectopy, *_running_lanes(analysis, shown)]


def rr_axis(label: str, *stretches: Beats) -> Axis:
    """Wide enough for all but the rarest intervals, which are drawn at its ends."""
    rr_ms = np.concatenate([beats.rr_ms[~beats.follows_gap] for beats in stretches])
    low, high = np.quantile(rr_ms, [0.0001, 0.999]) if len(rr_ms) else (600, 1000)
    return Axis.around(label, max(min(low - 30, 600), 0), min(max(1.15 * high, 1000), 3000))


def for_page(
    beats: Beats, clock: Clock, lanes: list[Lane], rr: Axis, marks: list[tuple[float, str]]
) -> dict[str, Any]:
    """The data that `timeline.js` reads."""
    return backdrop(beats, clock, lanes, marks) | {
        "beats": pack(beat_bytes(beats)),
        "rr_range_ms": [rr.low, rr.high],
        "rr_ticks_ms": [value for value, _ in rr.ticks],
    }


def beat_bytes(beats: Beats, first: int = 0, stop: int | None = None) -> bytes:
    """What `decodeBeats` in `chart.js` reads."""
    part, before_ms = slice(first, stop), np.round(beats.times[first - 1] * 1000) if first else 0
    steps_ms = np.diff(np.round(beats.times[part] * 1000), prepend=before_ms).astype("<u4")
    kinds = np.where(beats.follows_gap[part], FOLLOWS_GAP, beats.codes[part]).astype(np.uint8)
    return steps_ms.tobytes() + kinds.tobytes()


def backdrop(
    beats: Beats, clock: Clock, lanes: list[Lane], marks: list[tuple[float, str]]
) -> dict[str, Any]:
    """All that a chart shows besides the beats and their scale."""
    return {
        "start_s": beats.start_s,
        "end_s": beats.end_s,
        "clock_s": clock.start_s,
        "shades": {label: [colour, own.round(2).tolist()] for label, colour, own in shades(beats)},
        "marks": sorted(marks),
        "lanes": [
            {
                "name": lane.name,
                "title": lane.title,
                "colour": lane.colour,
                "is_running": lane.is_running,
                "top": lane.top,
                "threshold": lane.threshold,
                "edges_s": lane.edges_s.round(2).tolist(),
                "values": [None if np.isnan(v) else float(f"{v:.3g}") for v in lane.values],
                "alarms_s": lane.alarms_s.tolist(),
            }
            for lane in lanes
        ],
    }


def _ectopy_lanes(beats: Beats, rr_ms: Floats) -> list[Lane]:
    length_s = beats.end_s - beats.start_s
    bin_s = next((s for s in BIN_CHOICES_S if length_s / s <= MAX_BINS), BIN_CHOICES_S[-1])
    edges = _edges(beats, bin_s)
    seen_s = _seen_s(beats, edges)
    is_pac = beats.codes == S
    levels, _, _ = beat_loop.bigeminy(rr_ms, is_pac, THONG.change_ms, THONG.boxcar, THONG.segment)

    def total(per_beat: Any) -> Floats:
        return np.histogram(beats.times, edges, weights=per_beat.astype(np.float64))[0]

    counted = ~np.isnan(rr_ms)
    intervals = np.where(seen_s > 0, np.maximum(total(counted), 1), np.nan)
    bins = duration(bin_s)
    return [
        Lane(
            name="PACs/h",
            title=f"PACs per hour (bars of {bins})",
            edges_s=edges,
            values=3600 * total(is_pac) / seen_s,
            least_top=max(100, 5 * 3600 / bin_s),
            colour="atrial",
        ),
        Lane(
            name="bigeminy",
            title="PACs that alternate with normal beats (Thong's bigeminy power)",
            edges_s=edges,
            values=total(counted * levels.astype(np.float64) ** 2) / intervals,
            least_top=THONG.high_rate_power,
        ),
    ]


def _running_lanes(analysis: Analysis, shown: Beats) -> list[Lane]:
    minutes = analysis.risk[analysis.risk["time_s"].between(shown.start_s, shown.end_s, "right")]
    times = minutes["time_s"].to_numpy(np.float64)
    edges, alarms = np.concatenate([[shown.start_s], times]), times[minutes["alarm"].to_numpy()]
    threshold = alarm_threshold(analysis.model)
    return [
        Lane(
            name="WSUM",
            title=f"Recent PACs, the latest weighing most (WSUM; threshold {ZONG.threshold:g})",
            edges_s=edges,
            values=minutes["wsum"].to_numpy(np.float64),
            least_top=2 * ZONG.threshold,
            colour="normal",
            is_running=True,
            threshold=ZONG.threshold,
        ),
        Lane(
            name="risk",
            title=f"Risk of an AF onset ({count(len(alarms), 'alarm')})",
            edges_s=edges,
            values=minutes["risk"].mask(minutes["in_af"]).to_numpy(np.float64),
            least_top=2 * threshold,
            colour="ink",
            is_running=True,
            threshold=threshold,
            alarms_s=alarms,
        ),
    ]


def _edges(beats: Beats, bin_s: float) -> Floats:
    end_s = max(beats.end_s, beats.start_s + 1)
    return np.append(np.arange(beats.start_s, end_s - 1e-3, bin_s), end_s)


def _seen_s(beats: Beats, edges: Floats) -> Floats:
    """The usable time outside AF in each bin; NaN where it is too little."""
    free = np.vstack([[0.0, 0.0], beats.af_free])
    lengths = free[:, 1] - free[:, 0]
    elapsed = np.column_stack([np.cumsum(lengths) - lengths, np.cumsum(lengths)])
    seen_s = np.diff(np.interp(edges, free.ravel(), elapsed.ravel()))
    return np.where(seen_s >= MIN_SEEN_SHARE * (edges[1] - edges[0]), seen_s, np.nan)
