"""The help is grouped by who uses it, shows no Python type, and ends in an example that runs."""

import re
import shlex

import pytest
from typer.main import get_command

from gridrcm.cli.app import app
from gridrcm.cli.help import OPTION_SECTIONS


def commands(group, above=()):
    for name, command in getattr(group, "commands", {}).items():
        yield (*above, name)
        yield from commands(command, (*above, name))


ROOT = get_command(app)
every_command = pytest.mark.parametrize("words", list(commands(ROOT)), ids=" ".join)


def example_in(shown):
    return shlex.split(re.search(r"Example:\n +gridrcm (.*)", shown)[1])


@every_command
def test_a_commands_help_has_every_option_in_plain_words(run, words):
    shown = run(*words, "--help").stdout
    command = ROOT
    for word in words:
        command = command.commands[word]
    flags = [option.opts[0] for option in command.params if option.param_type_name == "option"]
    assert set(flags) <= set(re.findall(r"^  (--[\w-]+)", shown, re.MULTILINE))
    assert not re.search(r"<\S+>", shown)
    assert example_in(shown)[: len(words)] == list(words)


@pytest.mark.manual
@every_command
def test_a_commands_example_runs(run, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run(*example_in(run(*words, "--help").stdout)).stdout


def test_every_command_is_listed_once_and_planners_come_first(run):
    shown = run("--help").stdout
    listed = re.findall(r"^  ([a-z-]+)  ", shown.partition("Commands")[2], re.MULTILINE)
    assert sorted(listed) == sorted(ROOT.commands)
    assert listed.index("maintain") < listed.index("bench")


def test_a_planners_options_come_before_a_researchers(run):
    shown = run("maintain", "--help").stdout
    assert shown.index("--budget") < shown.index("--out ") < shown.index("--method") < shown.index("--max-order")


def test_the_sections_name_only_options_that_exist():
    known = {option.name for command in ROOT.commands.values() for option in command.params}
    assert set(" ".join(OPTION_SECTIONS.values()).split()) - known == {"help"}
