"""From a file's bytes to its text, in the encoding that chardet finds or the case states."""

import itertools
import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import chardet

from gridrcm.errors import InputError
from gridrcm.messages import note, warn

MAX_FILE_BYTES = 200_000_000
MAX_SETTINGS_BYTES = 1_000_000
MAX_NESTING = 16
_TOML_TEXT = re.compile(
    r""""{3}(?:\\.|[^\\])*?"{3}|'{3}.*?'{3}|"(?:\\.|[^"\\\n])*+"?|'[^'\n]*+'?|#[^\n]*+""", re.DOTALL
)

UNICODE = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
# What spreadsheets save in. With every encoding to choose from, a few foreign names are more often misread.
CODE_PAGES = {
    "cp1250": "Windows-1250",
    "cp1251": "Windows-1251",
    "cp1252": "Windows-1252",
    "cp1253": "Windows-1253",
    "cp1254": "Windows-1254",
    "gb18030": "GB18030",
    "big5hkscs": "Big5",
    "cp932": "Shift JIS",
    "cp949": "EUC-KR",
}
_of_open_cases: ContextVar[list[str] | None] = ContextVar("encodings", default=None)


def check_size(path: Path, limit: int = MAX_FILE_BYTES) -> None:
    if not path.is_file():
        raise InputError(f"{path}: {'is a folder, not a file' if path.is_dir() else 'no such file'}")
    if (size := path.stat().st_size) > limit:
        raise InputError(f"{path}: {size / 1e6:,.0f} MB is past the size limit of {limit / 1e6:,.0f} MB")


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    check_size(path, limit)
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    return decoded(read_bytes(path, limit), path)


def decoded(data: bytes, path: Path) -> str:
    """A file's text, with newlines as line endings. A stated encoding holds for every file that is not Unicode."""
    stated = _stated_for(path)
    content, encoding = _decode(data, path, stated)
    _name_encoding(path, content, encoding, stated)
    return content


def _name_encoding(path: Path, content: str, encoding: str, stated: str | None) -> None:
    """A few names are thin evidence, so the user sees one of them as it was read."""
    name = CODE_PAGES.get(encoding, encoding.upper())
    if encoding.startswith(("utf-16", "utf-32")):
        warn(f"{path.name} is not UTF-8; it was read as {name}.")
        return
    if content.isascii() or encoding == "utf-8-sig":
        return
    if encoding != "utf-8" and stated:
        note(f"{path.name} is not UTF-8; it was read as {name}, as the case states.")
    elif encoding != "utf-8":
        warn(
            f"{path.name} is not UTF-8; it was read as {name}, which gives '{_foreign_word(content)}'. "
            f'Put encoding = "{encoding}", or the right one, in a case.toml beside it.'
        )
    elif stated and not stated.lower().startswith("utf") and path.suffix.lower() not in (".toml", ".json"):
        warn(f"{path.name} was read as UTF-8, not {stated}, which gives '{_foreign_word(content)}'.")


def _foreign_word(content: str) -> str:
    """The first character beyond ASCII, with the letters around it."""
    first = next(re.finditer(r"[^\x00-\x7f]", content)).start()
    before = re.split(r"\W", content[max(first - 15, 0) : first])[-1]
    after = re.split(r'[\s,;|"]', content[first + 1 : first + 15])[0]
    return before + content[first] + after


def _decode(data: bytes, path: Path, stated: str | None) -> tuple[str, str]:
    """The text, and its encoding."""
    encoding = chardet.detect(
        data,
        max_bytes=len(data) + 1,
        include_encodings=[*UNICODE, *([stated] if stated else CODE_PAGES)],
        no_match_encoding=stated or "utf-8",
        compat_names=False,
    )["encoding"]
    advice = "save it as CSV UTF-8, or correct `encoding` in case.toml"
    try:
        content = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        row = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, row {row}: is not text in the encoding that was expected; {advice}") from None
    if "\0" in content:
        line = content.count("\n", 0, content.index("\0")) + 1
        raise InputError(f"{path}, line {line}: holds a NUL character, so it is damaged or not a text file")
    content = content.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return content.lstrip("\ufeff").rstrip("\x1a"), encoding or "utf-8"


@contextmanager
def one_study() -> Iterator[None]:
    """Inside the block, the encoding that a case states also holds for files in other folders."""
    token = _of_open_cases.set([])
    try:
        yield
    finally:
        _of_open_cases.reset(token)


def state_encoding(name: object, source: str) -> None:
    """Check the encoding of a case that is being opened, and keep it for the rest of the study."""
    encoding = _known_encoding(name, source)
    if (stated := _of_open_cases.get()) is not None:
        stated.append(encoding)


def _stated_for(path: Path) -> str | None:
    """The encoding in the case.toml beside a file, or else that of the study's case."""
    beside = path.parent / "case.toml"
    if beside.is_file():
        content, _ = _decode(read_bytes(beside, MAX_SETTINGS_BYTES), beside, None)
        for key, value in parse_toml(content, beside).items():
            if key.lower() == "encoding":
                return _known_encoding(value, str(beside))
    return next(iter(_of_open_cases.get() or ()), None)


def _known_encoding(name: object, source: str) -> str:
    encoding = str(name).strip()
    try:
        chardet.detect(b"a", include_encodings=[encoding, "utf-8"], no_match_encoding="utf-8")
    except ValueError:
        cause = f"'{name}' is not a known encoding, such as cp1250, cp1252, gb18030 or shift_jis"
        raise InputError(f"{source}, key 'encoding': {cause}") from None
    return encoding


def parse_toml(content: str, path: Path) -> dict[str, Any]:
    """Deep nesting is refused first, since tomllib would run out of stack or memory."""
    syntax = _TOML_TEXT.sub("", content)
    depths = itertools.accumulate(1 if bracket in "[{" else -1 for bracket in re.findall(r"[][{}]", syntax))
    dots = (key.count(".") for key in re.split(r"[=,\n]", syntax))
    if any(depth > MAX_NESTING for depth in itertools.chain(depths, dots)):
        raise InputError(f"{path}: is nested past the limit of {MAX_NESTING} levels")
    try:
        return tomllib.loads(content.replace("\u00a0", " "))
    except ValueError as error:  # not only TOMLDecodeError: a number may have too many digits
        raise InputError(f"{path}: is not valid TOML: {error}") from None
