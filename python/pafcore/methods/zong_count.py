"""The plain count of APCs, with which Zong, Mukkamala and Mark (2001) won event 2."""

from dataclasses import dataclass

from pafcore._data.model import Section
from pafcore.methods._base import Measures, Published
from pafcore.methods.zong import Zong


@dataclass(frozen=True, kw_only=True)
class ZongCount(Zong):
    """The record with more APCs precedes PAF. Whether the subject has PAF is decided by WSUM."""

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
