"""Unpacking a model's files into one flat folder, within limits."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from gridrcm.cases.tables.decoding import read_bytes
from gridrcm.errors import InputError

# Room for a national model with its diagrams, and little enough for a laptop.
MAX_FILES = 200
MAX_UNPACKED_BYTES = 1_000_000_000
# ENTSO-E delivers a zip of zipped profiles.
MAX_DEPTH = 2


class _Allowance:
    def __init__(self, source: Path) -> None:
        self.source, self.files, self.size = source, 0, 0

    def spend(self, size: int) -> None:
        self.files, self.size = self.files + 1, self.size + size
        if self.files > MAX_FILES:
            raise InputError(f"{self.source}: holds more than the limit of {MAX_FILES} files")
        if self.size > MAX_UNPACKED_BYTES:
            raise InputError(f"{self.source}: unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e6:,.0f} MB")


def members(source: Path) -> Iterator[tuple[str, bytes]]:
    """The bare name and the content of a file, of each file in a zip, or of a folder's XML and zip files."""
    allowance = _Allowance(source)
    is_folder = source.is_dir()
    for file in sorted(source.iterdir()) if is_folder else [source]:
        if not is_folder or (file.suffix.lower() in (".xml", ".zip") and not file.name.startswith(".")):
            content = read_bytes(file)
            allowance.spend(len(content))
            yield from _opened(file.name, content, allowance, 0)


def _opened(name: str, content: bytes, allowance: _Allowance, depth: int) -> Iterator[tuple[str, bytes]]:
    if not name.lower().endswith(".zip"):
        yield name, content
        return
    if depth == MAX_DEPTH:
        raise InputError(f"{allowance.source}: {name} is nested past the limit of {MAX_DEPTH} archives; unpack it")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            for member in archive.infolist():
                bare = PurePosixPath(member.filename.replace("\\", "/")).name
                if member.is_dir() or not bare or bare.startswith("."):
                    continue
                allowance.spend(member.file_size)
                with archive.open(member) as stream:
                    inner = stream.read(member.file_size)
                yield from _opened(bare, inner, allowance, depth + 1)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError) as error:
        raise InputError(f"{allowance.source}: {name} is not a readable zip archive ({error})") from error
