"""A result as a folder: result.json, a CSV for each table, report.html, and any files of the study's own."""

import json
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, suppress
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from gridrcm.errors import InputError, listing
from gridrcm.files import check_replaceable, check_writable, staged, write_csv

if TYPE_CHECKING:
    import pandas as pd

    from gridrcm.studies.result import Result

FORMAT = 1
RESULT_FILE = "result.json"
SOLUTIONS = "solutions"  # a folder, whose files a benchmark's runs name
# By study, the files that are not named after a table among its result's fields.
_OTHER_FILES = {
    "bench": ["means.tex", SOLUTIONS],
    "schedule": ["calendar.ics", "solution.txt"],
    "typhoon": ["plans.csv"],
}


def possible_files(kind: Any) -> list[str]:
    """All that a result of this kind, or of a union of kinds, may write."""
    import pandas as pd

    if kinds := get_args(kind):
        return list(dict.fromkeys(name for each in kinds for name in possible_files(each)))
    tables = [f.name for f in fields(kind) if pd.DataFrame in (f.type, *get_args(f.type)) and f.name[0] != "_"]
    files = [RESULT_FILE, "report.html", *(f"{name}.csv" for name in ("summary", *tables))]
    return files + _OTHER_FILES.get(kind.study, [])


def check_destination(folder: Path, names: Iterable[str]) -> None:
    """Refuse a folder that files of these names could not or should not go into."""
    check_writable(folder)
    if (folder / "case.toml").exists():
        raise InputError(f"{folder}: is a case folder, whose tables a result's could replace; choose another folder")
    earlier = _earlier_files(folder)
    if foreign := [name for name in names if (folder / name).exists() and name not in earlier]:
        raise InputError(f"{folder}: already holds {listing(foreign)}, which no result wrote; choose another folder")
    for name in sorted(earlier):
        try:
            (check_writable if name == SOLUTIONS else check_replaceable)(folder / name)
        except OSError as error:
            raise InputError(f"{folder}: cannot write here: {name}: {error.strerror or error}") from error


def write_report(result: "Result", folder: str | Path) -> Path:
    """Write result.json, the CSV tables and report.html, all or nothing, and return the folder.

    Args:
        result: The result of any study.
        folder: Where to write. An earlier result there is replaced, and no other file is touched.

    Example:
        >>> (gridrcm.write_report(gridrcm.feeders("rbts-bus2"), "results") / "report.html").exists()
        True
    """
    from gridrcm.reports.page import render_page
    from gridrcm.reports.subjects import attachments_of
    from gridrcm.studies.environment import versions

    folder = Path(folder)
    software, earlier = versions(), _earlier_files(folder)
    page, answer = render_page(result, software), result.to_dict()
    tables = {f"{name}.csv": table for name, table in _tables(result, answer)}
    attached = attachments_of(result, folder)
    solutions = getattr(result, "solutions", {})
    names = [RESULT_FILE, "report.html", *tables, *attached]
    if solutions:
        names.append(SOLUTIONS)
    check_destination(folder, [*names, *solutions])
    obsolete = [Path(name) for name in earlier - {*names, *solutions, SOLUTIONS}]
    record = {"format": FORMAT} | answer | {"seed": result.options.get("seed"), "versions": software, "files": names}
    # Both folders are written in full before any file is replaced.
    with ExitStack() as stages:
        scratch = stages.enter_context(_staged(folder, ".", obsolete))
        (scratch / RESULT_FILE).write_text(json.dumps(record, indent=2, allow_nan=False) + "\n", "utf-8")
        (scratch / "report.html").write_text(page, "utf-8", errors="replace")
        for name, table in tables.items():
            write_csv(table, scratch / name, errors="replace")
        for name, content in attached.items():
            (scratch / name).write_bytes(content)
        if solutions or SOLUTIONS in earlier:
            scratch = stages.enter_context(_staged(folder, SOLUTIONS, obsolete))
            for name, table in solutions.items():
                write_csv(table, scratch / Path(name).name, errors="replace")
    if SOLUTIONS in earlier and not solutions:
        with suppress(OSError):  # it may hold files of the user's
            (folder / SOLUTIONS).rmdir()
    return folder


def _staged(folder: Path, part: str, obsolete: list[Path]) -> AbstractContextManager[Path]:
    return staged(folder / part, obsolete=[path.name for path in obsolete if path.parent == Path(part)])


def _earlier_files(folder: Path) -> set[str]:
    try:
        record = json.loads((folder / RESULT_FILE).read_bytes())
        found = {path.name for path in folder.iterdir() if path.name in record["files"] and path.is_file()}
        if SOLUTIONS in record["files"] and (folder / SOLUTIONS).is_dir():
            present = {f"{SOLUTIONS}/{path.name}" for path in (folder / SOLUTIONS).iterdir() if path.is_file()}
            found |= {SOLUTIONS, *present.intersection(run["solution"] for run in record["runs"])}
        return found
    except (OSError, ValueError, KeyError, TypeError):
        return set()


def _tables(result: "Result", answer: dict[str, Any]) -> Iterator[tuple[str, "pd.DataFrame"]]:
    import pandas as pd

    own = result.tables()
    figures = _flattened({name: value for name, value in answer.items() if name not in (*own, "options")})
    yield "summary", pd.DataFrame({"figure": list(figures), "value": pd.Series(list(figures.values()), dtype=object)})
    for name, table in own.items():
        is_nested = any(
            isinstance(cell, dict | list | tuple) for column in table.select_dtypes(object) for cell in table[column]
        )
        yield name, pd.DataFrame(map(_flattened, answer[name])) if is_nested else table


def _flattened(values: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in values.items():
        if isinstance(value, dict):
            flat |= _flattened(value, f"{prefix}{name}.")
        else:
            flat[prefix + name] = "; ".join(map(str, value)) if isinstance(value, list) else value
    return flat
