"""Each command's help ends in an example that runs, and shows no Python type."""

import re
import shlex

import pytest
from typer.main import get_command

from gridrcm.cli.app import app


def commands(group, above=()):
    for name, command in getattr(group, "commands", {}).items():
        yield (*above, name)
        yield from commands(command, (*above, name))


@pytest.mark.parametrize("words", list(commands(get_command(app))), ids=" ".join)
@pytest.mark.usefixtures("without_figures")
def test_a_commands_help_has_an_example_that_runs(run, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shown = run(*words, "--help").stdout
    assert not re.search(r"<\S+>", shown)
    example = shlex.split(re.search(r"Example:\n +gridrcm (.*)", shown)[1])
    assert example[: len(words)] == list(words)
    assert run(*example).stdout
