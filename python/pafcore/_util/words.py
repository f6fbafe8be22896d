"""Amounts as people read them, in the terminal, a row or a page."""

DAY_S = 86_400


def duration(seconds: float) -> str:
    """In its two largest units, such as `3 h 12 min`."""
    for size, unit, part, subunit in (
        (DAY_S, "d", 3600, "h"),
        (3600, "h", 60, "min"),
        (60, "min", 1, "s"),
    ):
        if seconds >= (2 * size if unit == "d" else size - part / 2):
            whole, rest = divmod(round(seconds / part), size // part)
            return f"{whole} {unit}" + (f" {rest} {subunit}" if rest else "")
    return f"{seconds:.0f} s"


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"
