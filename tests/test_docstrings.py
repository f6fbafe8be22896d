"""Every public name has a docstring that lists its parameters and gives an example that runs."""

import dataclasses
import doctest
import inspect
import re
from functools import cached_property
from pathlib import Path

import numpy as np
import pytest

import pafcore
from pafcore._datasets.demo import write_archive


def public_objects():
    """Functions and classes, and the methods and properties that those classes define."""
    for module in (pafcore, pafcore.kernels, pafcore.methods, pafcore.plots):
        for name in module.__all__:
            if callable(value := getattr(module, name)):
                yield f"{module.__name__}.{name}", value
                if inspect.isclass(value):
                    yield from public_members(value)
    # What these override is documented once, on `Method`.
    for name in pafcore.methods.NAMES:
        method = type(pafcore.methods.get(name))
        yield f"{method.__module__}.{method.__name__}", method


def public_members(owner):
    for name, member in vars(owner).items():
        is_code = inspect.isroutine(member) or isinstance(member, property | cached_property)
        if is_code and not name.startswith("_"):
            yield f"{owner.__name__}.{name}", getattr(owner, name)


def parameters(value):
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value)]
    elif inspect.isclass(value) and not inspect.isfunction(value.__init__):
        names = []
    else:
        names = inspect.signature(value).parameters
    return {name for name in names if name != "self" and not name.startswith("_")}


def listed(value, heading):
    section = re.search(rf"^{heading}:\n((?: .*\n?)+)", inspect.cleandoc(value.__doc__), re.M)
    return set(re.findall(r"^    (\w+)(?: \(.*?\))?: \S", section[1] if section else "", re.M))


PUBLIC = dict(public_objects())
CALLABLES = [name for name, value in PUBLIC.items() if callable(value)]


@pytest.fixture(scope="module")
def demo_parent(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    write_archive(folder / "pafcore-demo")
    return folder


def test_the_reference_has_everything_public():
    page = (Path(__file__).parents[1] / "docs" / "reference.md").read_text("utf-8")
    entries = set(re.findall(r"^::: (.*)", page, re.MULTILINE))
    assert entries == {name for name in PUBLIC if name.startswith("pafcore.")}


def test_everything_public_has_a_docstring():
    assert [name for name, value in PUBLIC.items() if not value.__doc__] == []


@pytest.mark.parametrize("name", CALLABLES)
def test_every_parameter_is_documented(name):
    value = PUBLIC[name]
    arguments = listed(value, "Args")
    assert arguments <= parameters(value) <= arguments | listed(value, "Attributes")


@pytest.mark.parametrize("name", CALLABLES)
def test_the_example_runs(name, demo_parent, monkeypatch):
    monkeypatch.chdir(demo_parent)
    names = {"np": np, "pafcore": pafcore}
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, names, name, None, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert attempted
    assert not failed
