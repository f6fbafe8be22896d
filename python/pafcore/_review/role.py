"""Who reads, and what they may see."""

from collections.abc import Sequence
from dataclasses import dataclass

from pafcore._corrections.disputes import reader_key
from pafcore._corrections.edits import Edit, sign_offs


@dataclass(frozen=True)
class Role:
    reader: str
    is_blind: bool = False
    """To the other readers."""
    hides_findings: bool = False
    adjudicates: bool = False

    def is_own(self, edit: Edit) -> bool:
        return reader_key(edit.by) == reader_key(self.reader)

    def visible(self, edits: Sequence[Edit]) -> tuple[Edit, ...]:
        return tuple(filter(self.is_own, edits) if self.is_blind else edits)

    def locks(self, edits: Sequence[Edit]) -> list[Edit]:
        """The sign-offs that stop this reader. Those of the disputing readers stop no third."""
        return [edit for edit in sign_offs(edits) if edit.adjudicates or not self.adjudicates]
