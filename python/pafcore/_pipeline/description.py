"""The row in words, for the terminal."""

from collections.abc import Mapping, Sequence

from pafcore._pipeline.summary import ALL_NORMAL
from pafcore._predict.alerts import in_words
from pafcore._predict.finding import standing
from pafcore._util.types import Cell
from pafcore._util.words import duration

_WITHOUT_EPISODES: dict[Cell, str] = {
    "present": "throughout the strip",
    "possible": "possible; look at it before you count it",
    "absent": "no episode",
}


def standing_words(row: Mapping[str, Cell]) -> str:
    """The finding, unless the AF status says more."""
    finding = str(row["finding"])
    words = {"short": "no AF; too short for a PAF score", "possible_af": f"{finding}, possible AF"}
    return words.get(standing(finding, row["af_status"]), finding)


def readers_words(row: Mapping[str, Cell]) -> str:
    day = f" on {str(row['reviewed_at'])[:10]}" if row["reviewed_at"] else ""
    return f"by {row['reviewed_by']}{day}"


def _review_words(row: Mapping[str, Cell]) -> list[str]:
    automatic = {"finding": row["automatic_finding"], "af_status": row["automatic_af_status"]}
    left = row["af_events_unreviewed"]
    return [
        readers_words(row),
        "DISPUTED" * bool(row["disputed"]),
        "settled" * bool(row["settled"]),
        f"automatic finding: {standing_words(automatic)}",
        f"automatic alerts: {row['automatic_alerts']}" if row["automatic_alerts"] else "",
        f"AF events without a verdict: {left}" if left else "",
    ]


def describe(row: Mapping[str, Cell], corrections: Sequence[object] = ()) -> str:
    """The row in a few lines for people, leaving out what is missing."""

    def shown(template: str, name: str) -> str:
        return "" if row[name] is None else template.format(row[name])

    def time(template: str, name: str) -> str:
        seconds = row[name]
        return template.format(duration(seconds)) if isinstance(seconds, float) else ""

    af = [shown("{:.1%} of usable time", "af_burden"), shown("episodes: {}", "af_episodes")]
    alerts = in_words(row["alerts"])
    lines = {
        "ALERT": [alerts],
        "finding": [
            standing_words(row) + " (as to AF alone)" * bool(alerts),
            shown("PAF score {:.2f}", "paf_score")
            + shown(" (95% interval {:.2f}", "paf_score_low")
            + shown(" to {:.2f})", "paf_score_high"),
            shown("percentile {:.0f} among healthy days", "paf_percentile"),
        ],
        "reason": [shown("{}", "reason")],
        "review": _review_words(row) if row["reviewed"] else [],
        "applied": [*map(str, corrections)],
        "length": [
            time("{}", "duration_s"),
            time("{} usable", "usable_s"),
            shown("started {}", "start_time").replace("T", " "),
        ],
        "beats": [
            shown("{:,}", "beats"),
            shown("{:.0f} a minute", "heart_rate_bpm"),
            shown("{}", "beat_source"),
            shown("labelled by {}", "labelled_by"),
        ],
        "rate": [
            shown("lowest {:.0f}", "min_heart_rate_bpm") + time(" at {}", "min_heart_rate_at_s"),
            shown("highest {:.0f}", "max_heart_rate_bpm") + time(" at {}", "max_heart_rate_at_s"),
        ],
        "PACs": [
            shown("{:,}", "pacs"),
            shown("{:.1f} an hour", "pacs_per_hour") if row["pacs"] else "",
            shown("at most {} in a row", "longest_atrial_run_beats") if row["pacs"] else "",
        ],
        "markers": [
            shown("{:,.0f} PACs a day", "pacs_per_day"),
            "excessive atrial ectopy (ESVEA)" if row["esvea"] else "",
            shown("micro-AF runs: {:,}", "micro_af_runs") if row["micro_af_runs"] else "",
            shown("fragmentation {:.0f}%", "fragmentation_pct"),
        ],
        "PVCs": [shown("{:,}", "pvcs")],
        "VT": [shown("runs: {:,}", "vt_runs"), shown("longest {:,} beats", "longest_vt_beats")]
        if row["vt_runs"]
        else [],
        "SVT": [time("longest {}", "longest_svt_s") if row["longest_svt_s"] else ""],
        "paced": [shown("{:.1%} of the beats", "paced_share") if row["paced_share"] else ""],
        "pauses": [shown("{:,}", "pauses"), shown("longest {:.1f} s", "longest_pause_s")]
        if row["pauses"]
        else [],
        "AF": [*af, time("longest {}", "longest_af_s")]
        if row["af_episodes"]
        else [_WITHOUT_EPISODES.get(row["af_status"], "")],
        "read as": [shown("{}", "read_as")],
        "warning": [shown("{}", "message") if row["status"] == "warning" else ""],
        "note": [ALL_NORMAL * (row["status"] == "ok" and ALL_NORMAL in str(row["message"]))],
    }
    texts = {label: ", ".join(filter(None, parts)) for label, parts in lines.items()}
    return "\n".join(f"  {label:<8} {text}" for label, text in texts.items() if text)
