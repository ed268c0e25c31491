"""`help()` explains every public name, and each of its examples gives what it shows."""

import dataclasses
import doctest
import inspect
import re
import shutil
import typing

import pytest

import tcspc_hd
from tcspc_hd import analysis, drivers, hdf5_schemas
from tcspc_hd.drivers import simulator


def is_ours(thing):
    return getattr(thing, "__module__", "").startswith("tcspc_hd")


def members_of(cls):
    """Its public methods and properties, inherited ones too, but not those of libraries."""
    names = {name for base in cls.__mro__ if is_ours(base) for name in vars(base)}
    for name in sorted(names):
        member = inspect.getattr_static(cls, name)
        member = getattr(member, "__func__", member)
        is_method = inspect.isfunction(member) and is_ours(member)
        if not name.startswith("_") and (is_method or isinstance(member, property)):
            yield name, member


def public_names():
    """Each once, with the class that it is a member of, or None."""
    found = {}
    for module in (tcspc_hd, analysis, drivers, simulator, hdf5_schemas):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isfunction(thing) or inspect.isclass(thing):
                found.setdefault(thing, pytest.param(thing, None, id=path))
            if inspect.isclass(thing):
                for member_name, member in members_of(thing):
                    found.setdefault(
                        member, pytest.param(member, thing, id=f"{path}.{member_name}")
                    )
    return list(found.values())


def docstring(thing):
    return inspect.cleandoc(thing.__doc__ or "")


def sections(thing):
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", docstring(thing), flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def explained(thing, *titles):
    """The names that head an entry with some text under it, in those sections."""
    text = "\n".join(sections(thing).get(title, "") for title in titles)
    entries = re.findall(r"^([\w*][\w*, ]*)(?::.*)?\n {4}\S", text, flags=re.MULTILINE)
    return {name.strip("* ") for entry in entries for name in entry.split(",")}


def inputs_and_fields(thing):
    names = []
    if inspect.isclass(thing):
        if dataclasses.is_dataclass(thing):
            names += [field.name for field in dataclasses.fields(thing)]
        names += getattr(thing, "model_fields", ())
        if is_ours(thing.__init__):
            names += inspect.signature(thing.__init__).parameters
    else:
        names += inspect.signature(thing).parameters
    return {name for name in names if name not in ("self", "cls") and not name.startswith("_")}


PUBLIC = public_names()
WITH_EXAMPLES = [each for each in PUBLIC if ">>>" in docstring(each.values[0])]


@pytest.mark.parametrize(("thing", "owner"), PUBLIC)
def test_help_explains_it(thing, owner):
    assert docstring(thing)
    if isinstance(thing, property):
        return
    assert inputs_and_fields(thing) - explained(thing, "Parameters", "Attributes") == set()
    if inspect.isfunction(thing) and thing.__annotations__["return"] not in (None, "None"):
        assert sections(thing).keys() & {"Returns", "Yields"}
    is_shown_by_its_class = owner and f"{thing.__name__}(" in sections(owner).get("Examples", "")
    assert ">>>" in sections(thing).get("Examples", "") or is_shown_by_its_class


@pytest.fixture(scope="module")
def saved_run(tmp_path_factory):
    path = tmp_path_factory.mktemp("examples") / "run.h5"
    tcspc_hd.acquire(path, tcspc_hd.Settings(simulation={"seed": 1}), shots=50_000)
    return path


@pytest.mark.parametrize(("thing", "owner"), WITH_EXAMPLES)
def test_example_gives_what_it_shows(thing, owner, saved_run, tmp_path, monkeypatch):
    shutil.copy(saved_run, tmp_path)
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(docstring(thing), {}, "example", None, 0)
    outcome = doctest.DocTestRunner(verbose=False).run(example)
    assert outcome.attempted > outcome.failed == 0


@pytest.mark.parametrize(
    ("function", "name"),
    [(tcspc_hd.analyze, "method"), (tcspc_hd.analyze, "scale"), (tcspc_hd.fit, "scale")],
)
def test_typed_choices_are_those_of_the_settings(function, name):
    choices = type(tcspc_hd.Settings().analysis).model_fields[name].annotation
    assert typing.get_type_hints(function)[name] == choices | None


def test_results_say_what_they_are_in_one_line(saved_run):
    assert repr(tcspc_hd.analyze(saved_run)) == "<Result of 50,000 shots in 110 x 5 ns time bins>"
    fit = tcspc_hd.fit(saved_run, components=1)
    assert re.match(r"<Fit of [\d.]+ ns \+/- [\d.]+ ns[;>]", repr(fit))
    fit = tcspc_hd.fit(saved_run, components=1, fix={"lifetime": "10 ns"})
    assert re.match(r"<Fit of 10 ns \(fixed\); warnings: .*poor-fit", repr(fit))
