"""The runs that have ended, kept in a file of JSON lines so that a benchmark can resume."""

import hashlib
import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gridrcm.errors import InputError, listing
from gridrcm.files import check_writable
from gridrcm.solvers.result import Status

HEADING = {"gridrcm_bench_journal": 1}


class Journal:
    """The first line holds the `settings`, which runs must share to be compared. With no path, nothing is kept."""

    def __init__(self, path: str | os.PathLike[str] | None, settings: dict[str, Any]) -> None:
        self.path = None if path is None else Path(path)
        self.reused = 0
        self._ended: dict[str, dict[str, Any]] = {}
        if self.path is None:
            return
        check_writable(self.path.parent)
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            content = self.path.read_bytes() if self.path.exists() else b""
            if content:
                whole = content[: content.rfind(b"\n") + 1]  # an interruption may have cut the last line short
                self._read(whole.splitlines(), settings)
                os.truncate(self.path, len(whole))
            else:
                self._append(HEADING | settings)
        except OSError as error:
            raise InputError(f"{path}: cannot keep the runs here: {error.strerror or error}") from error

    def _read(self, lines: list[bytes], settings: dict[str, Any]) -> None:
        try:
            heading = json.loads(lines[0])
            is_journal = heading.items() >= HEADING.items()
        except (ValueError, IndexError, AttributeError):
            is_journal = False
        if not is_journal:
            raise InputError(f"{self.path}: is not a file of runs that bench wrote; choose another file")
        changed = [name for name, value in settings.items() if heading.get(name) != value]
        if changed:
            raise InputError(
                f"{self.path}: its runs differ from these in {listing(changed)}, so they cannot be compared; "
                "choose another file"
            )
        for number, line in enumerate(lines[1:], 2):
            try:
                entry = json.loads(line)
                row = entry["figures"]
                self._ended[json.dumps(entry["run"])] = row | {"status": Status(row["status"])}
            except (ValueError, KeyError, TypeError):
                raise InputError(f"{self.path}, line {number}: is damaged; delete the line to run it again") from None

    def recalled(self, run: list[Any], measure: Callable[[], dict[str, Any]]) -> dict[str, Any]:
        """A run's figures, measured only if they are not here yet.

        A run that failed is not kept: its process or its solver's may have been killed, as for lack of memory.
        """
        key = json.dumps(run)
        if key in self._ended:
            self.reused += 1
            return self._ended[key]
        figures = measure()
        if figures["status"] != Status.FAILED:
            self._append({"run": run, "figures": figures})
        return figures

    def _append(self, entry: dict[str, Any]) -> None:
        if self.path:
            with self.path.open("a", encoding="utf-8") as file:
                file.write(json.dumps(entry) + "\n")

    def fingerprint(self, case: Any) -> str:
        """Changes when a case's own files do, so that an edited case is run again."""
        if self.path is None or not isinstance(case, str | os.PathLike):
            return ""
        source = Path(case)
        if not source.exists():
            return ""
        files = sorted(source.iterdir()) if source.is_dir() else [source]
        digest = hashlib.sha256()
        for file in files:
            if file.is_file() and not file.samefile(self.path):
                digest.update(file.read_bytes())
        return digest.hexdigest()[:16]
