"""Recognising an instance's file, and reading its JSON within the limit of size."""

import json
import lzma
import os
import re
from pathlib import Path
from typing import Any, TypeGuard

from gridrcm.cases.roadef import MOST_BYTES, PACKED, PLAIN, is_packed
from gridrcm.errors import InputError

# As many as fit a file of that size. Entries that are left out are zeros, so a far smaller file could ask for more.
MOST_RISKS = MOST_BYTES // 4
HEAD_BYTES = 65_536
_OWN_KEY = re.compile(rb'"(Resources|Seasons|Interventions|Exclusions|Scenarios_number)"\s*:')
_PANDAPOWER_KEY = b'"_module"'


def is_roadef(source: object) -> TypeGuard[str | os.PathLike[str]]:
    """A pandapower network is a .json file too, so the keys at the file's start decide."""
    if not isinstance(source, str | os.PathLike):
        return False
    path = Path(source)
    if not path.name.lower().endswith(PLAIN):
        return is_packed(path)
    try:
        with path.open("rb") as file:
            head = file.read(HEAD_BYTES).replace(b"\0", b"")  # UTF-16 has a zero beside each letter
    except OSError:
        return False
    return _OWN_KEY.search(head) is not None and _PANDAPOWER_KEY not in head


def instance_name(path: Path) -> str:
    return path.name[: -len(PACKED)] if is_packed(path) else path.stem


def read_json(path: Path) -> Any:
    try:
        return json.loads(_unpacked(path) if is_packed(path) else _plain(path))
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None
    except (lzma.LZMAError, EOFError) as error:
        raise InputError(f"{path}: is not a whole .xz file ({error})") from None
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, row {error.lineno}, column {error.colno}: is not valid JSON ({error.msg})") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid JSON ({error})") from None


def _plain(path: Path) -> bytes:
    if (size := path.stat().st_size) > MOST_BYTES:
        raise _too_large(path, f"is {size / 1e6:,.0f} MB")
    return path.read_bytes()


def _unpacked(path: Path) -> bytes:
    with lzma.open(path) as file:
        # Seeking keeps nothing of what it unpacks, and stops at the limit.
        if file.seek(MOST_BYTES + 1) > MOST_BYTES:
            raise _too_large(path, "is too large once unpacked")
        file.seek(0)
        return file.read()


def _too_large(path: Path, fault: str) -> InputError:
    return InputError(f"{path}: {fault}; the limit for a ROADEF instance is {MOST_BYTES / 1e6:,g} MB of JSON")
