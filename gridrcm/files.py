"""Writing files so that a failure leaves what was there before."""

import os
import secrets
import shutil
import signal
import sys
import threading
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from gridrcm.errors import InputError, listing


def check_writable(folder: Path) -> None:
    """Refuse, before any long work, a folder that could not be written."""
    existing = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"{folder}: cannot write here, because {existing} is a file")
    if not os.access(existing, os.W_OK):
        raise InputError(f"{folder}: cannot write here: permission denied")


@contextmanager
def staged(folder: Path, *, overwrite: bool = True, obsolete: Collection[str] = ()) -> Iterator[Path]:
    """Yield a scratch folder. Once complete, its files move into `folder` and `obsolete` ones go: all or none."""
    check_writable(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # Not from tempfile, whose folders are for their owner alone: on Windows a file keeps that when it moves.
        scratch = folder / f".partial-{secrets.token_hex(4)}"
        scratch.mkdir()
        try:
            yield scratch
            names = _make_ready(scratch, folder, overwrite)
            with _interruptions_held():
                _move_all(scratch, folder, names, obsolete)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot write here: {error.strerror or error}") from error


def write_csv(table: Any, path: Path, **options: Any) -> None:
    """A DataFrame as a CSV that spreadsheets open rightly: marked as UTF-8, and with text that they will not run."""

    def as_text(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell

    safe = (
        table.apply(lambda column: column.map(as_text) if column.dtype.kind == "O" else column) if len(table) else table
    )
    safe.rename(columns=as_text).to_csv(path, index=False, encoding="utf-8-sig", lineterminator="\n", **options)


def check_replaceable(path: Path) -> None:
    """A file open in a Windows spreadsheet is locked: find that out before any other is replaced."""
    if path.exists():
        path.open("ab").close()


def _make_ready(scratch: Path, folder: Path, overwrite: bool) -> list[str]:
    names = sorted(path.name for path in scratch.iterdir())
    blocked = [name for name in names if (folder / name).is_dir() or (not overwrite and (folder / name).exists())]
    if blocked:
        raise InputError(f"{folder}: already holds {listing(blocked)}; choose another folder")
    for name in names:
        check_replaceable(folder / name)
        if (scratch / name).is_file():
            _flush(scratch / name, os.O_RDWR)
            _copy_permissions(folder / name, scratch / name)
    return names


def _move_all(scratch: Path, folder: Path, names: list[str], obsolete: Collection[str]) -> None:
    """If one step fails, those before it are undone."""
    backup = scratch / ".replaced"
    backup.mkdir()
    if len(names) + len(obsolete) > 1:
        for name in names:
            if (folder / name).exists():
                shutil.copy2(folder / name, backup / name)
    moved = []
    try:
        for name in names:
            (scratch / name).replace(folder / name)
            moved.append(name)
        for name in obsolete:
            (folder / name).replace(backup / name)
            moved.append(name)
    except OSError:
        for name in moved:
            if (backup / name).exists():
                (backup / name).replace(folder / name)
            else:
                (folder / name).replace(scratch / name)
        raise
    with suppress(OSError):  # not every system can flush a folder
        _flush(folder, os.O_RDONLY)


@contextmanager
def _interruptions_held() -> Iterator[None]:
    """Ctrl-C, or a request to end, takes effect after the block. Only the main thread can be interrupted."""
    is_main = threading.current_thread() is threading.main_thread()
    numbers = [number for number in (signal.SIGINT, signal.SIGTERM) if is_main and signal.getsignal(number) is not None]
    held: list[int] = []
    handlers = {number: signal.signal(number, lambda caught, _: held.append(caught)) for number in numbers}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for caught in held:
            signal.raise_signal(caught)


def _flush(path: Path, access: int) -> None:
    """Or a power cut could leave the new name on an empty file."""
    descriptor = os.open(path, access)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _copy_permissions(old: Path, new: Path) -> None:
    """As far as there is an old file, and the drive allows it."""
    with suppress(OSError):
        shutil.copymode(old, new)
        if sys.platform != "win32":
            os.chown(new, -1, old.stat().st_gid)
