"""Which standard leads a signal has, by their names."""

import re
from collections.abc import Sequence

LIMB = ("I", "II", "III")
TWELVE = (*LIMB, "AVR", "AVL", "AVF", "V1", "V2", "V3", "V4", "V5", "V6")
ORTHOGONAL = ("X", "Y", "Z")

_ALIASES = {"MLI": "I", "MLII": "II", "MLIII": "III", "VX": "X", "VY": "Y", "VZ": "Z"}


def find(names: Sequence[str], wanted: Sequence[str]) -> list[int]:
    """The columns of the wanted leads, or none unless all are there."""
    plain = [re.sub(r"^(ECG|EKG|LEAD|[\W_])+|[\W_]+$", "", name.upper()) for name in names]
    standard = [_ALIASES.get(name, name) for name in plain]
    return [standard.index(name) for name in wanted] if set(wanted) <= set(standard) else []


def lacking(wanted: Sequence[str]) -> str:
    """Why an index is missing from a recording without these leads."""
    if wanted == TWELVE:
        return "needs the 12 standard leads"
    return f"needs {'leads' if len(wanted) > 1 else 'a lead'} named {', '.join(wanted)}"
