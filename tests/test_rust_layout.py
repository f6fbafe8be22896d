"""The Rust core's modules import one way only."""

import re
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

SOURCE = Path(__file__).parents[1] / "rust" / "core" / "src"
STAGES = ["preprocess", "quality", "morphology", "tracking", "qrs", "classify"]


def used_paths(code):
    """Each path of the `use` lines, and each `crate::` or `super::` path elsewhere."""
    code = re.sub(r"//.*", "", code).partition("#[cfg(test)]\nmod tests {")[0]
    uses = re.compile(r"\buse ([^;]+);")
    trees = re.sub(r"\s+as \w+|\s", "", ",".join(uses.findall(code)))
    group = re.compile(r"([\w:]*)\{([^{}]*)\}")
    while "{" in trees:
        trees = group.sub(
            lambda m: ",".join(m[1] + leaf for leaf in m[2].split(",") if leaf), trees
        )
    inline = re.findall(r"\b(?:crate|super)(?:::\w+)+", uses.sub("", code))
    return [path.split("::") for path in [*trees.split(","), *inline] if path]


def imports(root):
    """Pairs of a module and one that defines something it uses. Test code is left out."""
    files = {
        tuple(
            part
            for part in file.relative_to(root).with_suffix("").parts
            if part not in {"mod", "lib"}
        ): file
        for file in root.rglob("*.rs")
        if file.stem not in {"tests", "fixtures"}
    }

    def absolute(module, path):
        if path[0] == "crate":
            return tuple(path[1:])
        while path[0] == "super":
            module, path = module[:-1], path[1:]
        return (*module, *(part for part in path if part != "self"))

    def is_own(module, path):
        return path[0] in {"crate", "super", "self"} or (*module, path[0]) in files

    used = {
        module: [
            absolute(module, path)
            for path in used_paths(file.read_text(encoding="utf-8"))
            if is_own(module, path)
        ]
        for module, file in files.items()
    }

    def home(path):
        module = next(path[:n] for n in range(len(path), -1, -1) if path[:n] in files)
        name = path[len(module) :][:1]
        sources = [source for source in used[module] if source[-1:] == name and source != path]
        return home(sources[0]) if sources else module

    return {(module, home(path)) for module, paths in used.items() for path in paths}


def between_siblings(pairs):
    """Counts an import against the two modules or folders at which the paths part."""
    for user, used in pairs:
        for depth in range(1, min(len(user), len(used)) + 1):
            if user[:depth] != used[:depth]:
                yield user[:depth], used[:depth]
                break


def refuse_cycles(pairs):
    graph = defaultdict(set)
    for user, used in pairs:
        if user != used:
            graph["::".join(user)].add("::".join(used))
    TopologicalSorter(graph).prepare()


def test_no_two_modules_of_a_folder_import_each_other():
    refuse_cycles(between_siblings(imports(SOURCE)))


def test_no_file_of_the_beat_detector_is_in_a_cycle_even_with_its_parent():
    refuse_cycles(pair for pair in imports(SOURCE) if pair[0][:1] == ("ecg",))


def test_each_stage_of_the_beat_detector_imports_only_earlier_ones():
    order = {("ecg", stage): place for place, stage in enumerate(STAGES)}
    pairs = [pair for pair in between_siblings(imports(SOURCE)) if set(pair) <= set(order)]
    assert {stage for pair in pairs for stage in pair} == set(order)
    assert [(user, used) for user, used in pairs if order[user] < order[used]] == []


@pytest.mark.parametrize(
    "line",
    [
        "use crate::{\n    a::{One, inner},\n};",
        "use super::a::inner::One as Other;",
        "use crate::One;",
        "fn f() -> crate::a::One {}",
    ],
)
def test_a_cycle_is_found_however_it_is_written(tmp_path, line):
    (tmp_path / "a").mkdir()
    (tmp_path / "lib.rs").write_text("mod a;\nmod b;\npub use a::One;")
    (tmp_path / "a" / "mod.rs").write_text("mod inner;\npub use inner::One;")
    (tmp_path / "a" / "inner.rs").write_text("use crate::b::Two;\npub struct One;")
    (tmp_path / "b.rs").write_text("use std::fmt;\npub struct Two;")
    refuse_cycles(between_siblings(imports(tmp_path)))

    (tmp_path / "b.rs").write_text(f"{line}\npub struct Two;")
    with pytest.raises(CycleError):
        refuse_cycles(between_siblings(imports(tmp_path)))
