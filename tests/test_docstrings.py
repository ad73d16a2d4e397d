"""Every public name explains its arguments and its result, and has an example that runs."""

import doctest
import importlib
import inspect
import re
from dataclasses import dataclass, fields, is_dataclass
from functools import cached_property

import griffe
import pytest

import quakecast
from quakecast.catalog.reading import ReadOptions
from quakecast.forecast.data import ForecastData
from quakecast.forecast.options import ForecastOptions
from quakecast.terminal import console
from tests.samples import slow

MODULES = ["quakecast", "quakecast.models", "quakecast.lightning", "quakecast.experiments"]
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in map(importlib.import_module, MODULES)
    for name in module.__all__
}
OPTIONS = {quakecast.simulate: ForecastOptions, quakecast.read_catalog: ReadOptions}
COSTLY = re.compile(r"(\btrain|\bsimulate|Trainer|Data)\(")


def members(kind):
    """The methods and properties that a class defines. Those of `Forecast` lie in its base."""
    if not inspect.isclass(kind):
        return {}
    defined = {**(vars(ForecastData) if kind is quakecast.Forecast else {}), **vars(kind)}
    return {
        name: getattr(kind, name)
        for name, member in defined.items()
        if not name.startswith("_")
        and (
            inspect.isfunction(member)
            or isinstance(member, classmethod | staticmethod | property | cached_property)
        )
    }


def sections(text, *kinds):
    parsed = griffe.Docstring(text or "").parse("google", warnings=False)
    return [each.value for each in parsed if each.kind.value in kinds]


def explained(text, *kinds):
    entries = [entry for section in sections(text, *kinds) for entry in section]
    return {entry.name.lstrip("*") for entry in entries if entry.description}


def arguments(function):
    names = inspect.signature(function).parameters
    return {name for name in names if name not in ("self", "cls") and not name.startswith("_")}


def differences(name, real, own, inherited=frozenset()):
    yield from (f"{name} does not explain {each}" for each in sorted(real - own - inherited))
    yield from (f"{name} has no {each}" for each in sorted(own - real))


def function_faults(name, function, overridden=()):
    """An override may leave to its bases what their docstrings say."""
    texts = [each.__doc__ for each in (function, *overridden) if each.__doc__]
    if not texts:
        yield f"{name} has no docstring"
    elif callable(function):
        inherited = set().union(*(explained(text, "parameters") for text in texts))
        own = explained(function.__doc__, "parameters")
        yield from differences(name, arguments(function), own, inherited)
        gives = inspect.signature(function).return_annotation not in (None, "None")
        if gives and not any(sections(text, "returns", "yields") for text in texts):
            yield f"{name} does not explain its result"


def class_faults(name, kind):
    def is_ours(each):
        return each.__module__.partition(".")[0] == kind.__module__.partition(".")[0]

    ours = [each for each in kind.__mro__ if is_ours(each)]
    built = is_dataclass(kind) or hasattr(kind, "_fields")
    if built:
        real = arguments(kind)
    else:
        constructors = [each.__init__ for each in ours if "__init__" in vars(each)]
        real = arguments(constructors[0]) if constructors else set()
    own = explained(kind.__doc__, "parameters")
    if built:
        own |= {
            each
            for each in explained(kind.__doc__, "attributes")
            if each in real or not hasattr(kind, each)
        }
    yield from differences(name, real, own)

    for key, member in members(kind).items():
        bases = [each for each in kind.__mro__[1:] if key in vars(each)]
        # Lightning explains its own hooks. torch's `forward` says nothing of shapes.
        is_hook = key != "forward" and not all(map(is_ours, bases))
        if not is_hook and is_ours(getattr(member, "fget", getattr(member, "func", member))):
            overridden = [getattr(each, key) for each in bases if is_ours(each)]
            yield from function_faults(f"{name}.{key}", member, overridden)


def faults(name, value):
    found = class_faults(name, value) if inspect.isclass(value) else function_faults(name, value)
    if not any(">>>" in text for part in sections(value.__doc__, "examples") for _, text in part):
        return [*found, f"{name} has no example"]
    return list(found)


def examples(name):
    """The docstrings of a name and of its members, as one session."""
    value = PUBLIC[name]
    texts = [inspect.cleandoc(each.__doc__ or "") for each in (value, *members(value).values())]
    return doctest.DocTestParser().get_doctest("\n\n".join(texts), {}, name, None, None)


def is_costly(name):
    return any(COSTLY.search(each.source) for each in examples(name).examples)


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_is_explained(name):
    found = faults(name, PUBLIC[name])
    assert not found, "\n".join(found)


@pytest.mark.parametrize("function", OPTIONS)
def test_every_option_is_explained(function):
    options = {each.name for each in fields(OPTIONS[function])}
    assert explained(function.__doc__, "other parameters") == options


@pytest.mark.parametrize("name", [slow(each) if is_costly(each) else each for each in PUBLIC])
def test_an_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(console, "quiet", True)  # an example does not show a run's progress
    report, flags = [], doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    runner = doctest.DocTestRunner(verbose=False, optionflags=flags)
    failed, attempted = runner.run(examples(name), out=report.append)
    assert attempted
    assert not failed, "".join(report)


def test_what_a_docstring_lacks_is_found():
    @dataclass
    class Quake:
        """An earthquake.

        Attributes:
            magnitude: Mw.
            size: Gone.
        """

        magnitude: float
        depth: float

        def energy(self, unit, scale) -> float:
            """The radiated energy.

            Args:
                unit: Its unit.
                base: Gone.
            """

        @property
        def moment(self):
            pass

    assert faults("Quake", Quake) == [
        "Quake does not explain depth",
        "Quake has no size",
        "Quake.energy does not explain scale",
        "Quake.energy has no base",
        "Quake.energy does not explain its result",
        "Quake.moment has no docstring",
        "Quake has no example",
    ]
