import pytest

from fuzzing import CASES, PACKED_CASES, fuzz


@pytest.mark.parametrize("case", CASES)
def test_mutants_are_read_or_refused_with_a_message(tmp_path, case):
    outcomes = fuzz(case, range(100 if case in PACKED_CASES else 300), tmp_path)
    assert outcomes["read"] > 0
    assert outcomes["refused"] > 0
