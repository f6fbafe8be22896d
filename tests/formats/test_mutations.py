import pytest

import device_files
import fuzzed_tables
from fuzzing import CASES, PACKED_CASES, fuzz


@pytest.mark.parametrize("case", CASES)
def test_mutants_are_read_or_refused_with_a_message(tmp_path, case):
    is_slow = case in PACKED_CASES or case in fuzzed_tables.CASES | device_files.FUZZED
    outcomes = fuzz(case, range(100 if is_slow else 300), tmp_path)
    assert outcomes["read"] > 0
    assert outcomes["refused"] > 0
