"""Matching the names in a sheet with the recordings of a table."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence

_EXTENSION = re.compile(r"(?<=[^/])(\.(?=\d?[a-z])[a-z0-9]{1,7})?(\.gz)?(?=(#\d+)?$)")


def match(records: Sequence[str], patient_of: Mapping[str, str]) -> dict[str, list[str]]:
    """The sheet's names for each recording. Each pass forgives more, and none guesses."""
    found = {record: [record] for record in records if record in patient_of}
    passes: list[tuple[Callable[[str], Iterable[str]], Callable[[str], Iterable[str]]]] = [
        (lambda name: [_folded(name)], lambda name: [_folded(name)]),
        (lambda name: [_folded(name)], lambda name: [_stem(name)]),
        (lambda name: [_stem(name)], lambda name: [_folded(name), _stem(name)]),
        (
            lambda name: _tails(_folded(name), _stem(name)),
            lambda name: [_folded(name), _stem(name)],
        ),
        (
            lambda name: [_folded(name), _stem(name)],
            lambda name: _tails(_folded(name), _stem(name)),
        ),
    ]
    for keys_of_record, keys_of_name in passes:
        taken = {name for names in found.values() for name in names}
        if not (names := [name for name in patient_of if name not in taken]):
            break
        by_key = defaultdict(set)
        for record in records:
            if record not in found:
                for key in keys_of_record(record):
                    by_key[key].add(record)
        claims = defaultdict(list)
        for name in names:
            candidates = {one for key in keys_of_name(name) for one in by_key.get(key, ())}
            if len(candidates) == 1:
                claims[candidates.pop()].append(name)
        found |= {
            record: claimants
            for record, claimants in claims.items()
            if len({patient_of[name] for name in claimants}) == 1
        }
    return found


def _folded(name: str) -> str:
    spaceless = "".join(unicodedata.normalize("NFKC", name).casefold().split())
    return spaceless.replace("\\", "/").removeprefix("./")


def _stem(name: str) -> str:
    return _EXTENSION.sub("", _folded(name), count=1)


def _tails(*paths: str) -> list[str]:
    """The paths without their first folder, without their first two, and so on."""
    return [path[at + 1 :] for path in paths for at, sign in enumerate(path) if sign == "/"]
