"""The plain count of APCs, with which Zong, Mukkamala and Mark (2001) won event 2."""

from dataclasses import dataclass

from pafcore._data.model import Section
from pafcore.methods._base import Measures, Published
from pafcore.methods.zong import Zong


@dataclass(frozen=True, kw_only=True)
class ZongCount(Zong):
    """The record with more APCs precedes PAF. Whether the subject has PAF is decided by WSUM.

    From Zong, Mukkamala and Mark, Computers in Cardiology 2001, pages 125-128: see `Zong`.

    Args:
        prematurity: An atrial premature complex (APC) is at least this fraction early against the
            running average of the intervals.
        weight: The weight of each new interval in that average.
        initial_ms: The value at which the average starts.
        tau_min: The time constant, in minutes, with which an APC's weight in WSUM fades.
        window_min: WSUM takes the APCs of this many minutes at the end of the record.
        statistic: How the two WSUMs become one number: `"max"`, `"sum"` or `"diff"`.
        threshold: The subject has PAF if that number is over this.
        labelled_only: Whether an APC must be labelled S. If not, any beat of normal shape will do.

    Examples:
        >>> from pafcore.methods.zong_count import ZongCount
        >>> pair = "pafcore-demo/healthy", "pafcore-demo/pac_rich"
        >>> pafcore.compare(*pair, method=ZongCount()).precedes
        1
    """

    name = "zong_count"
    published = Published(learning_event_2=20, test_event_2=22)
    column_names = ("apcs",)

    def columns(self, measures: Measures, fitted: Section) -> dict[str, float]:
        return {"apcs": measures["apcs"]}

    def _orders(
        self, sums: tuple[float, float], counts: tuple[float, float]
    ) -> list[tuple[str, tuple[float, float]]]:
        return [("Order by APC count", counts)]


METHOD = ZongCount()
