"""The built-in cases: ordinary case folders inside the package."""

import shutil
import tomllib
from dataclasses import dataclass
from pathlib import Path

from gridrcm.errors import choose
from gridrcm.files import staged

DATA = Path(__file__).parent / "data"
KINDS = {
    "rbts": "grid",
    "rbts-records": "grid",
    "rts79": "grid",
    "ieee14": "grid",
    "gms21": "grid",
    "rbts-bus2": "radial",
    "rbts-bus6": "radial",
    "feeders20": "matrix",
    "substation220": "scheme",
}


@dataclass(frozen=True)
class BuiltinCase:
    name: str
    kind: str
    title: str


def builtin_cases() -> list[BuiltinCase]:
    return [
        BuiltinCase(name, kind, tomllib.loads((DATA / name / "case.toml").read_text("utf-8"))["title"])
        for name, kind in KINDS.items()
    ]


def export_case(name: str, folder: str | Path) -> Path:
    """Write a built-in case as a folder to edit. Files already there are never replaced."""
    origin = DATA / choose("built-in case", name, KINDS)
    with staged(Path(folder), overwrite=False) as scratch:
        for path in origin.iterdir():
            shutil.copyfile(path, scratch / path.name)
    return Path(folder)
