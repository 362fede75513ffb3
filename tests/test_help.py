"""`help` on a public name explains each keyword and field, gives the true defaults, and has an example that runs."""

import dataclasses
import doctest
import enum
import inspect
import re
import typing

import pandas as pd
import pytest

import gridrcm
from gridrcm.cases.radial import typhoon_settings as settings
from gridrcm.studies.keywords import spell_out
from gridrcm.studies.radial import RateOptions
from gridrcm.studies.typhoon.options import SETTING_OF

PUBLIC = {name: getattr(gridrcm, name) for name in gridrcm.__all__}
FUNCTIONS = [name for name, thing in PUBLIC.items() if not inspect.isclass(thing)]
RECORDS = [
    name for name, thing in PUBLIC.items() if dataclasses.is_dataclass(thing) or isinstance(thing, enum.EnumType)
]


def entries(thing, heading):
    section = re.search(rf"^{heading}:\n((?:    .*\n)+)", inspect.getdoc(thing), re.MULTILINE)[1]
    return dict(" ".join(entry.split()).split(": ", 1) for entry in re.split(r"\n(?=    \w)", section))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_argument_is_explained_with_its_default(name):
    parameters, explained = inspect.signature(PUBLIC[name]).parameters, entries(PUBLIC[name], "Args")
    assert list(explained) == list(parameters)
    for key, parameter in parameters.items():
        assert ("Default: " in explained[key]) == (parameter.default is not parameter.empty), key
        if parameter.default not in (None, parameter.empty):
            assert f"Default: {parameter.default!r}" in explained[key]


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if name not in ("build_model", "bench")])
def test_no_keyword_hides_behind_options(name):
    """Those two take the keywords of whichever problem is named."""
    shown = inspect.signature(PUBLIC[name]).parameters
    assert all(each.kind is not each.VAR_KEYWORD for each in shown.values())
    for each in inspect.signature(inspect.unwrap(PUBLIC[name])).parameters.values():
        hidden = typing.get_args(each.annotation)[0].__annotations__ if each.kind is each.VAR_KEYWORD else [each.name]
        assert set(hidden) <= set(shown)


@pytest.mark.parametrize(
    ("study", "case", "given"),
    [
        ("maintain", "rbts", {"copper_plate": True}),
        ("typhoon", "rbts-bus6", {"harden": 1}),
        ("feeders", "rbts-bus2", {}),
    ],
)
def test_the_defaults_shown_give_the_answer_of_leaving_them_out(study, case, given):
    call = inspect.signature(PUBLIC[study]).bind(case, **given)
    call.apply_defaults()
    plain, spelled = PUBLIC[study](case, **given), PUBLIC[study](*call.args, **call.kwargs)
    assert plain.options.items() <= spelled.options.items()
    assert plain.assumptions == spelled.assumptions
    for name, table in plain.tables().items():
        pd.testing.assert_frame_equal(table, spelled.tables()[name])


def test_the_storm_values_shown_are_those_assumed():
    shown = {key: re.search(r"or else ([\d.]*\d)", text) for key, text in entries(gridrcm.typhoon, "Args").items()}
    assumed = {key: settings.SETTINGS[setting].assumed for key, setting in SETTING_OF.items()}
    assert {key: float(found[1]) for key, found in shown.items() if found} == {
        key: value for key, value in assumed.items() if value is not None
    }


@pytest.mark.parametrize("name", RECORDS)
def test_each_field_is_explained(name):
    kind = PUBLIC[name]
    members = kind if isinstance(kind, enum.EnumType) else dataclasses.fields(kind)
    assert set(entries(kind, "Attributes")) == {member.name for member in members if member.name[0] != "_"}


@pytest.mark.parametrize("name", PUBLIC)
@pytest.mark.manual
def test_the_example_runs(name, tmp_path, monkeypatch, registries_restored):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), {"gridrcm": gridrcm}, name, None, 0)
    assert example.examples[-1].want
    assert not doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example).failed


def test_a_study_loads_where_python_strips_docstrings():
    def bare(case, **options: typing.Unpack[RateOptions]): ...

    spell_out(bare)
    assert bare.__doc__ is None
    assert "repair_hours" in inspect.signature(bare).parameters
