"""What a program may rely on, as plain statements. `python tests/surface.py` prints them, to store at a release."""

import dataclasses
import enum
import inspect
import json
import tempfile
import typing
from pathlib import Path

from typer.main import get_command
from typer.testing import CliRunner

import gridrcm
from gridrcm.cli.app import app
from gridrcm.studies.problems import find_problem

GRID = Path(__file__).parent / "stored" / "format-1"
STUDIES = {
    "maintain": lambda: gridrcm.maintain(GRID),
    "adequacy": lambda: gridrcm.adequacy(GRID),
    "frontier": lambda: gridrcm.frontier(GRID, points=3),
    "recovery_sweep": lambda: gridrcm.recovery_sweep(GRID, scales=[1]),
    "order_limit": lambda: gridrcm.order_limit(GRID, up_to=1),
    "feeders": lambda: gridrcm.feeders("rbts-bus2"),
    "weights": lambda: gridrcm.weights("feeders20"),
    "rank": lambda: gridrcm.rank("feeders20", compare=True, steps=True),
    "typhoon": lambda: gridrcm.typhoon("rbts-bus6", harden=1),
    "protection": lambda: gridrcm.protection("substation220", versus="substation220"),
    "bench": lambda: gridrcm.bench("adequacy", case=GRID),
}
OTHER_COMMANDS = (
    "cases",
    "solvers",
    "cases export rbts {}/a",
    "cases template rbts {}/b",
    "write-model weights feeders20 {}/a.nl",
)
# Keyed by what is installed on the machine.
OPEN_ENDED = ("versions",)


def _arguments(function, prefix=""):
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        name = prefix + argument.name
        if argument.kind is argument.VAR_KEYWORD:
            for options in typing.get_args(argument.annotation):
                yield from (f"keyword {prefix}{key}" for key in options.__annotations__)
            continue
        if argument.kind is not argument.KEYWORD_ONLY:
            yield f"position {place} {name}"
        if argument.kind in (argument.KEYWORD_ONLY, argument.POSITIONAL_OR_KEYWORD):
            yield f"keyword {name}"
        if argument.default is not argument.empty:
            yield f"default {name} = {argument.default!r}"
        elif argument.kind is not argument.VAR_POSITIONAL:
            yield f"required {name}"


def _records_in(annotation):
    if dataclasses.is_dataclass(annotation):
        yield annotation
    for inner in typing.get_args(annotation):
        yield from _records_in(inner)


def _members(kind, prefix=""):
    """By annotation, so that a field which is usually None is covered too."""
    for field in dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ():
        if field.name[0] != "_":
            yield f"member {prefix}{field.name}"
            for record in _records_in(field.type):
                yield from _members(record, f"{prefix}{field.name}.")
    for name in dir(kind):
        if name[0] != "_" and any(name in vars(base) and "gridrcm" in base.__module__ for base in kind.__mro__):
            yield f"member {prefix}{name}"
            if inspect.isroutine(member := getattr(kind, name)):
                yield from _arguments(member, f"{prefix}{name}: ")


def _public_name(name):
    thing = getattr(gridrcm, name)
    if not inspect.isclass(thing):
        yield from _arguments(thing)
    elif issubclass(thing, enum.Enum):
        yield from (f"member {member.name} = {member.value}" for member in thing)
    elif issubclass(thing, Exception):
        yield from (f"is a {base.__name__}" for base in thing.__mro__)
    else:
        yield from _members(thing)
        if not hasattr(thing, "study"):  # only a study builds its result
            yield from _arguments(thing)


def _commands(command, name="gridrcm"):
    flags = ["exists"]
    for place, argument in enumerate(p for p in command.params if p.param_type_name == "argument"):
        flags += [f"position {place}", *[f"required position {place}"] * argument.required]
    for option in (p for p in command.params if p.param_type_name == "option"):
        for flag in option.opts:
            flags += [flag if option.is_flag else f"{flag} VALUE", *[f"required {flag}"] * option.required]
            flags += [f"{flag} repeats"] * option.multiple
    yield name, flags
    for word, subcommand in getattr(command, "commands", {}).items():
        yield from _commands(subcommand, f"{name} {word}")


def _keys(value, prefix=""):
    for item in value if isinstance(value, list) else ():
        yield from _keys(item, prefix)
    for name, item in value.items() if isinstance(value, dict) else ():
        yield f"key {prefix}{name}"
        if name not in OPEN_ENDED:
            yield from _keys(item, f"{prefix}{name}.")


def _result(result):
    answer = result.to_dict()
    yield from _keys(answer)
    # A result records the options that it ran with, which shows the defaults behind **options.
    for name, value in answer["options"].items():
        if value != str(GRID):
            yield f"option {name} = {value!r}"
    for name, table in result.tables().items():
        yield from (f"column {name}.{column}" for column in table.columns)


def _model(problem):
    found = find_problem(problem)
    yield from (f"formulation {name}" for name in found.formulations)
    skipped = [f"keyword {name}" for name in inspect.signature(found.build).parameters][:2]  # given by position
    yield from (line for line in _arguments(found.build) if line.startswith("keyword") and line not in skipped)


def interface():
    yield "gridrcm.__all__", gridrcm.__all__
    yield from ((f"gridrcm.{name}", _public_name(name)) for name in gridrcm.__all__)
    yield from ((f"model of {name}", _model(name)) for name in ("maintain", "adequacy", "weights", "typhoon"))
    yield from _commands(get_command(app))


def answers():
    yield from ((f"result of {name}", _result(study())) for name, study in STUDIES.items())
    with tempfile.TemporaryDirectory() as folder:
        for command in OTHER_COMMANDS:
            printed = CliRunner().invoke(app, [*(word.format(folder) for word in command.split()), "--json"]).stdout
            yield f"JSON of {command}", _keys(json.loads(printed))


def recorded(part):
    return {subject: sorted(set(statements)) for subject, statements in part()}


def breaks(released, now):
    """What is gone, and any argument that something released now requires."""
    found = []
    for subject, before in released.items():
        after = now.get(subject, [])
        found += [f"{subject}: lost {line}" for line in before if line not in after and not line.startswith("required")]
        for line in (line for line in after if line.startswith("required") and line not in before):
            method, is_of_method, _ = line.removeprefix("required ").partition(": ")
            if not is_of_method or f"member {method}" in before:
                found.append(f"{subject}: newly {line}")
    return found


if __name__ == "__main__":
    print(json.dumps({part.__name__: recorded(part) for part in (interface, answers)}, indent=1, ensure_ascii=False))
