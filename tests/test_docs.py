"""The manual's `console` commands and Python snippets run, page by page, and print what the page shows."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import gridrcm

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(console|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.manual
@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda page: page.name
)
def test_a_pages_commands_and_snippets(page, run, tmp_path, monkeypatch, registries_restored):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, block in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(compile(block, page.name, "exec"), names)
            continue
        for command, *shown in map(str.splitlines, re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]):
            program, *arguments = shlex.split(command)
            assert program == "gridrcm"
            printed = " ".join(run(*arguments).stdout.split())
            for piece in (piece for line in shown for piece in line.split("...")):
                assert " ".join(piece.split()) in printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            assert anchor in [
                re.sub(r"[^\w -]", "", title).lower().replace(" ", "-")
                for title in re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            ]


def test_each_public_name_loads():
    assert {"adequacy", "InputError"} <= set(gridrcm.__all__)
    for name in gridrcm.__all__:
        assert getattr(gridrcm, name).__name__ == name


def test_help_imports_nothing_heavy():
    script = "import sys, gridrcm.cli; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "typer" in modules
    assert not {"numpy", "pandas", "pyomo", "pandapower", "matplotlib"} & set(modules)
