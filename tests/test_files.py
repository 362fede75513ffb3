"""Staged writes: permissions, and reaching the disk."""

import os

import pytest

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
