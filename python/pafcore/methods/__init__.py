"""The predictors that `compare` and `evaluate` know, a module each.

To change a method's constants, pass an instance: `compare(a, b, method=Thong(pac_difference=3))`.
"""

from importlib import import_module as _import_module

from pafcore._util.errors import ArgumentError as _ArgumentError
from pafcore.methods._base import Method

__all__ = ["DEFAULT", "NAMES", "Method", "get"]

# Each name is a module of this package that defines METHOD.
NAMES: tuple[str, ...] = (
    "combined",
    # The three papers.
    "thong",
    "zong",
    "zong_count",
    "zong_search",
    "yang",
    # The review.
    "langley",
    "maier",
    "vikman",
    "dechazal",
    "hickey",
    # P waves.
    "schreier",
)
DEFAULT = "combined"


def get(method: str | Method | None = None) -> Method:
    """Look up a method, with its published constants.

    Args:
        method: One of `NAMES`, or None for `DEFAULT`. A `Method` is returned as it is.

    Examples:
        >>> pafcore.methods.get("zong").tau_min
        6.33
    """
    if isinstance(method, Method):
        return method
    name = DEFAULT if method is None else method
    if name not in NAMES:
        raise _ArgumentError(f"method: expected one of {', '.join(NAMES)}, got {method!r}")
    found: Method = _import_module(f"{__name__}.{name}").METHOD
    return found
