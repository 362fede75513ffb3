"""Staged writes: permissions, and reaching the disk."""

import os
import signal
from pathlib import Path

import pytest

from gridrcm.errors import InputError
from gridrcm.files import staged


@pytest.mark.skipif(os.name != "posix", reason="compares POSIX modes")
def test_staged_files_get_the_permissions_of_their_destination(tmp_path):
    (tmp_path / "ordinary").mkdir()
    (tmp_path / "ordinary.csv").touch()
    (tmp_path / "old.csv").touch()
    (tmp_path / "old.csv").chmod(0o660)
    with staged(tmp_path) as scratch:
        assert scratch.stat().st_mode == (tmp_path / "ordinary").stat().st_mode  # Windows passes this on to files
        (scratch / "old.csv").touch()
        (scratch / "new.csv").touch()
    assert (tmp_path / "old.csv").stat().st_mode & 0o777 == 0o660
    assert (tmp_path / "new.csv").stat().st_mode == (tmp_path / "ordinary.csv").stat().st_mode


def test_a_table_is_on_disk_before_it_replaces_the_old_one(tmp_path, monkeypatch):
    table, flushed = tmp_path / "table.csv", []
    table.write_text("old")
    monkeypatch.setattr(os, "fsync", lambda file: flushed.append((os.fstat(file).st_ino, table.read_text())))
    with staged(tmp_path) as scratch:
        (scratch / table.name).write_text("new")
    assert (table.stat().st_ino, "old") in flushed
    assert table.read_text() == "new"


def replace_three_files(folder, monkeypatch, at_third_move):
    for name in ("b", "c", "gone"):
        (folder / name).write_text("old")
    move, moves = Path.replace, []

    def watched(source, target):
        moves.append(target)
        if len(moves) == 3:
            at_third_move()
        return move(source, target)

    monkeypatch.setattr(Path, "replace", watched)
    with staged(folder, obsolete=["gone"]) as scratch:
        for name in "abc":
            (scratch / name).write_text("new")


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_ctrl_c_waits_until_every_file_has_moved(tmp_path, monkeypatch):
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background shell ignores it
    try:
        with pytest.raises(KeyboardInterrupt):
            replace_three_files(tmp_path, monkeypatch, lambda: signal.raise_signal(signal.SIGINT))
    finally:
        signal.signal(signal.SIGINT, handler)
    assert contents(tmp_path) == dict.fromkeys("abc", "new")


def test_a_move_that_fails_undoes_those_before_it(tmp_path, monkeypatch):
    def fail():
        raise PermissionError(13, "locked")

    with pytest.raises(InputError, match="locked"):
        replace_three_files(tmp_path, monkeypatch, fail)
    assert contents(tmp_path) == dict.fromkeys(("b", "c", "gone"), "old")
