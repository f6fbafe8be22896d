"""Keeping text in a CSV file from being taken for a formula."""

import re

# A spreadsheet runs such a cell as a formula, unless an apostrophe comes first. Text that already
# has apostrophes there gets one more, so that taking one off always gives the original.
FORMULA = r"'*(?:\s*[=+\-@]|[\t\r])"
_is_formula = re.compile(FORMULA).match


def guarded(text: str) -> str:
    return f"'{text}" if _is_formula(text) else text
