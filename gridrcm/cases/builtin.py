"""The built-in cases: ordinary case folders inside the package, and a suite of generated grids."""

import shutil
import tomllib
from dataclasses import dataclass
from pathlib import Path

from gridrcm.errors import choose
from gridrcm.files import staged

DATA = Path(__file__).parent / "data"
SHIPPED = {
    "rbts": "grid",
    "rbts-records": "grid",
    "rbts-wind": "grid",
    "rts79": "grid",
    "ieee14": "grid",
    "gms21": "grid",
    "rbts-bus2": "radial",
    "rbts-bus6": "radial",
    "transformers40": "register",
    "feeders20": "matrix",
    "substation220": "scheme",
}
SUITE_NAMES = tuple(f"suite-{number:02}" for number in range(1, 37))
SUITE_RANGE = f"{SUITE_NAMES[0]} to {SUITE_NAMES[-1]}"
CALENDAR_SUITE_NAMES = tuple(f"calendar-{number:02}" for number in range(1, 21))
CALENDAR_SUITE_RANGE = f"{CALENDAR_SUITE_NAMES[0]} to {CALENDAR_SUITE_NAMES[-1]}"
KINDS = SHIPPED | dict.fromkeys(SUITE_NAMES + CALENDAR_SUITE_NAMES, "grid")


@dataclass(frozen=True)
class BuiltinCase:
    name: str
    kind: str
    title: str


def builtin_cases() -> list[BuiltinCase]:
    cases = []
    for name, kind in SHIPPED.items():
        settings = tomllib.loads((DATA / name / "case.toml").read_text("utf-8"))
        cases.append(BuiltinCase(name, kind, settings["title"]))
    return cases


def names_of(*kinds: str) -> list[str]:
    """The built-in cases of these kinds, for a message."""
    names = [name for name, kind in SHIPPED.items() if kind in kinds]
    if "grid" in kinds:
        names += [SUITE_RANGE, CALENDAR_SUITE_RANGE]
    return names


def builtin_folder(name: str) -> Path:
    if name in SHIPPED:
        return DATA / name
    # Here, so that listing the cases does not load pandas.
    from gridrcm.cases.calendar_suite import calendar_folder
    from gridrcm.cases.generator import suite_folder

    if name in SUITE_NAMES:
        return suite_folder(name)
    return calendar_folder(name)


def export_case(name: str, folder: str | Path) -> Path:
    """Write a built-in case as a folder to edit, and return that folder.

    Args:
        name: A built-in name, such as 'rbts'.
        folder: Where to write. Files already there are never replaced.

    Example:
        >>> (gridrcm.export_case("rbts", "my-case") / "components.csv").exists()
        True
    """
    origin = builtin_folder(choose("built-in case", name, KINDS))
    with staged(Path(folder), overwrite=False) as scratch:
        for path in origin.iterdir():
            shutil.copyfile(path, scratch / path.name)
    return Path(folder)
