"""A large study, from its table of results to its page."""

import numpy as np
import pandas as pd

import pafcore
from archives import COMMAND
from costs import cost
from rhythm_cases import fibrillation, sinus, with_pacs
from studies import write_beats

RECORDINGS, PATIENTS = 100_000, 20_000


def test_a_large_study(tmp_path, note):
    """A fifth of the files hold AF, and each patient's files follow each other."""
    for seed in range(4):
        write_beats(tmp_path / f"a/{seed}", with_pacs(sinus(4500), 9 * np.arange(1, 5**seed + 1)))
    write_beats(tmp_path / "a/4", fibrillation(500), sinus(3750), fibrillation(500))
    rng, numbers = np.random.default_rng(0), np.arange(RECORDINGS)
    table = pafcore.screen(tmp_path / "a", jobs=1).iloc[rng.integers(5, size=RECORDINGS)]
    starts = pd.Timestamp(2030, 1, 1) + pd.to_timedelta(3600 * numbers, "s")
    table = table.assign(
        record=[f"site{n % 9}/holter{n}.edf" for n in numbers],
        content_id=numbers.astype(str),
        start_time=starts.strftime("%Y-%m-%dT%H:%M:%S"),
    )
    table.to_csv(tmp_path / "r.csv", index=False)
    with_af = table.loc[table.af_episodes > 0, ["record", *table.columns[-3:]]]
    episodes = [with_af.assign(onset_s=s, end_s=s + 300) for s in (0, 3300)]
    pd.concat(episodes).to_csv(tmp_path / "r.episodes.csv", index=False)
    patient = numbers // (RECORDINGS // PATIENTS)
    sheet = {"record": [f"HOLTER{n}" for n in numbers], "patient": patient, "arm": patient % 3}
    pd.DataFrame(sheet).to_csv(tmp_path / "p.csv", index=False)

    options = "--patients", tmp_path / "p.csv", "--by", "arm", "-o", tmp_path / "out"
    seconds, megabytes, _ = cost(*COMMAND, "study", tmp_path / "r.csv", *options)
    assert pd.read_csv(tmp_path / "out/patients.csv").recordings.sum() == RECORDINGS
    assert (tmp_path / "out/onset_hours.svg").exists()
    name = f"A study of {RECORDINGS:,} recordings and {PATIENTS:,} patients"
    note(f"{name}, time", f"{seconds:.1f} s", "15 s", seconds < 15)
    note(f"{name}, memory", f"{megabytes:.0f} MB", "1,000 MB", megabytes < 1000)
