import numpy as np
import pytest

import pafcore
from pafcore._data.model import Model
from pafcore._datasets.synthetic import synthetic_ecg
from pafcore._predict import screening
from pafcore._report.score import steps
from rhythm_cases import analyze_rr, fibrillation, sinus, with_pacs

HALF_HOUR = 2250


def half_hour(pacs, **timing):
    return with_pacs(sinus(HALF_HOUR), np.linspace(50, 2200, pacs).astype(int), **timing)


def score(*parts):
    return analyze_rr(*parts).summary["paf_score"]


def test_the_score_rises_with_the_pacs_and_the_finding_follows():
    rows = [analyze_rr(half_hour(pacs)).summary for pacs in (0, 1, 10, 100)]
    assert (np.diff([row["paf_score"] for row in rows]) > 0).all()
    assert [row["finding"] for row in rows] == ["unremarkable"] * 2 + ["paf_prone"] * 2
    assert "100 premature beats in 30 min without AF (20" in rows[3]["reason"]
    assert "Timing alone" in rows[3]["reason"]


def test_early_and_clearly_atrial_beats_weigh_more():
    early = score(half_hour(20))
    assert early > score(half_hour(20, coupling=0.78, pause=1.05)) + 0.05
    assert early > score(half_hour(20, pause=1.38)) + 0.05


@pytest.mark.parametrize("pacs", [0, 3, 40])
def test_a_longer_recording_narrows_the_interval_inside_the_shorter_ones(pacs):
    rows = [analyze_rr(np.tile(half_hour(pacs), times)).summary for times in (1, 48, 14 * 48)]
    lows, scores, highs = (
        np.array([r[f"paf_score{end}"] for r in rows]) for end in ("_low", "", "_high")
    )
    assert ((lows < scores) & (scores < highs)).all()
    assert (np.diff(highs - lows) < 0).all()
    if pacs:
        assert lows[0] < scores[1] < highs[0]
        assert scores[2] == pytest.approx(scores[1], abs=0.01)


def test_two_pacs_in_ten_minutes_are_not_300_in_a_day():
    minutes = with_pacs(sinus(750), [100, 500])
    short, day = analyze_rr(minutes).summary, analyze_rr(np.tile(minutes, 144)).summary
    assert short["paf_score"] < day["paf_score"] - 0.05
    assert short["paf_percentile"] <= day["paf_percentile"]
    assert (short["finding"], day["finding"]) == ("unremarkable", "paf_prone")
    assert ["settle it" in row["reason"] for row in (short, day)] == [True, False]


def test_the_interval_holds_the_true_rate_of_clustered_pacs():
    """People and counts are drawn as the model has them, so this checks its arithmetic alone."""
    fitted, rng = Model().section("screening"), np.random.default_rng(0)
    log_rates = rng.normal(fitted["mean_log_rate"], fitted["sd_log_rate"], 20_000)
    shape = screening.SHAPE_AT_ONCE + 2 * screening.SHAPE_PER_HOUR
    counts = rng.poisson(2 * np.exp(log_rates) * rng.gamma(shape, 1 / shape, len(log_rates)))
    quantiles = screening.usual_log_rates(screening.Evidence(counts, 2.0, np.nan), fitted)
    shares = (log_rates[:, None] < quantiles).mean(axis=0)
    np.testing.assert_allclose(shares, [0.025, 0.25, 0.5, 0.75, 0.975], atol=0.015)


def test_the_percentile_places_a_day_among_the_healthy_ones():
    days = (with_pacs(sinus(48 * HALF_HOUR), 100 * np.arange(1, pacs + 1)) for pacs in (0, 5, 900))
    none, few, many = (analyze_rr(day).summary["paf_percentile"] for day in days)
    assert 0 <= none < 25 < few < 90 < many <= 100


def test_ecg_annotations_and_timing_score_alike():
    made = synthetic_ecg(1800, pacs_per_hour=20, seed=4)
    sources = [
        made.recording(),
        pafcore.Recording.from_beats(made.times, 1, made.labels),
        pafcore.Recording.from_beats(made.times, 1),
    ]
    scores = [pafcore.analyze(source).summary["paf_score"] for source in sources]
    assert min(scores) > 0.5
    assert np.ptp(scores) < 0.05


def test_ventricular_beats_do_not_count():
    times_ms = np.cumsum(half_hour(100))
    labels = np.where(np.diff(times_ms, prepend=0) < 600, "V", "N")
    summary = pafcore.analyze(pafcore.Recording.from_beats(times_ms, 1000, labels)).summary
    assert summary["finding"] == "unremarkable"


@pytest.mark.parametrize(("pause", "resets"), [(1.1, True), (1.45, False), (0.47, False)])
def test_only_a_beat_that_resets_the_sinus_node_is_clearly_atrial(pause, resets):
    """A ventricular beat has a fully compensatory pause, or is interpolated."""
    at = np.arange(50, 2200, 200)
    rr_ms = with_pacs(np.full(HALF_HOUR, 800.0), at, coupling=0.55, pause=pause)
    labels = np.full(HALF_HOUR, "N")
    labels[at] = "S"
    beats = pafcore.analyze(pafcore.Recording.from_beats(np.cumsum(rr_ms), 1000, labels)).beats
    assert screening.measure(beats).resetting_pacs == pytest.approx(len(at) * resets)


def test_from_beat_times_ventricular_beats_score_below_a_tenth_as_many_pacs():
    assert score(half_hour(100, pause=1.38)) < score(half_hour(10))


def test_hundreds_of_labelled_pacs_are_flagged_however_late_they_come():
    at = np.arange(1000, 1400, 2)
    labels = np.full(HALF_HOUR, "N")
    labels[at] = "S"
    times_ms = np.cumsum(with_pacs(sinus(HALF_HOUR), at, coupling=0.9, pause=1.05))
    summary = pafcore.analyze(pafcore.Recording.from_beats(times_ms, 1000, labels)).summary
    assert summary["finding"] == "paf_prone"


def test_a_perfectly_steady_heart_is_not_flagged():
    assert analyze_rr(np.full(HALF_HOUR, 800)).summary["finding"] == "unremarkable"


def test_a_sinus_rate_that_varies_little_adds_while_the_count_says_little():
    stiff = with_pacs(np.full(HALF_HOUR, 800.0), [1125])
    lively = stiff * (1 + 0.05 * np.sin(2 * np.pi * np.arange(HALF_HOUR) / 40))
    assert score(stiff) > score(lively) + 0.02
    assert score(np.tile(stiff, 48)) == pytest.approx(score(np.tile(lively, 48)), abs=0.02)


@pytest.mark.parametrize("beats", [320, 750, HALF_HOUR])
def test_three_pacs_are_too_few(beats):
    summary = analyze_rr(with_pacs(sinus(beats), [50, 150, 250], coupling=0.55)).summary
    assert summary["paf_score"] > 0.5
    assert summary["finding"] == "unremarkable"
    assert "Too few" in summary["reason"]


def test_the_steps_of_the_report_add_up_to_the_score():
    analysis = pafcore.analyze(synthetic_ecg(1800, pacs_per_hour=40).recording())
    first, _, any_kind, early = found = steps(analysis)
    assert min(any_kind.change, early.change) > 0
    total = first.score + sum(step.change for step in found[1:])
    assert total == pytest.approx(analysis.summary["paf_score"])


@pytest.mark.parametrize("between", [fibrillation(3000), 3_600_000], ids=["AF", "dropout"])
def test_the_score_comes_from_usable_time_outside_af(between):
    assert score(half_hour(5), between, half_hour(5)) == pytest.approx(
        score(half_hour(5)), abs=0.02
    )


@pytest.mark.parametrize(
    ("parts", "reason"),
    [([800, 800], "Only 1 s"), ([sinus(200)], "needs 4 min"), ([sinus(400), 9e6, 800], "of 2.6 h")],
)
def test_too_little_usable_time_is_unusable(parts, reason):
    summary = analyze_rr(*parts).summary
    assert (summary["finding"], summary["paf_score"]) == ("unusable", None)
    assert reason in summary["reason"]


def test_a_paced_rhythm_is_not_cleared():
    summary = pafcore.analyze(pafcore.Recording.from_beats(np.arange(900), 1, "/" * 900)).summary
    assert summary["finding"] == "unusable"
    assert "paced" in summary["reason"]


@pytest.mark.parametrize(("pattern", "finding"), [("VV", "unusable"), ("NV", "unremarkable")])
def test_a_ventricular_rhythm_is_not_cleared(pattern, finding):
    recording = pafcore.Recording.from_beats(np.arange(900), 1, pattern * 450)
    assert pafcore.analyze(recording).summary["finding"] == finding
