from typing import Literal, final

import numpy as np
from numpy.typing import NDArray

__all__ = [
    "AnnotationFile",
    "parse_annotations",
    "table_lists",
    "table_numbers",
    "table_words",
    "unpack_212",
]

@final
class AnnotationFile:
    @property
    def beat_ticks(self) -> NDArray[np.int64]: ...
    @property
    def beat_codes(self) -> NDArray[np.uint8]: ...
    @property
    def mark_ticks(self) -> NDArray[np.int64]: ...
    @property
    def mark_codes(self) -> NDArray[np.uint8]: ...
    @property
    def mark_subtypes(self) -> NDArray[np.uint8]: ...
    @property
    def note_bounds(self) -> NDArray[np.uint64]: ...
    @property
    def ending(self) -> Literal["complete", "cut off", "early"]: ...

def parse_annotations(data: bytes) -> AnnotationFile: ...
def unpack_212(packed: NDArray[np.uint8], samples: NDArray[np.int16]) -> None: ...
def table_numbers(
    text: bytes, delimiter: int, first_line: int, columns: list[int]
) -> tuple[NDArray[np.float64], NDArray[np.uint32]]: ...
def table_lists(
    text: bytes, delimiter: int, first_line: int, column: int, is_last: bool
) -> tuple[NDArray[np.float64], NDArray[np.uint32], NDArray[np.bool_], NDArray[np.uint32]]: ...
def table_words(
    text: bytes, delimiter: int, first_line: int, column: int
) -> tuple[list[str], NDArray[np.uint8]]: ...
