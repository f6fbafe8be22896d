"""Clock times as the tables give them: ISO 8601, with the date if it is known."""

from datetime import date, datetime, time, timedelta

_ANY_DAY = date(2000, 1, 1)


def clock_time(start: datetime | time | None, after_s: float = 0.0) -> str | None:
    """By the recorder's own clock, to the second."""
    if start is None:
        return None
    moment = start if isinstance(start, datetime) else datetime.combine(_ANY_DAY, start)
    try:
        moment = moment.replace(tzinfo=None) + timedelta(seconds=after_s)
    except OverflowError:
        return None
    return (moment if isinstance(start, datetime) else moment.time()).isoformat(timespec="seconds")
