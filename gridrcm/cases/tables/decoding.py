"""From a file's bytes to its text."""

import codecs
import itertools
import re
import tomllib
from pathlib import Path
from typing import Any

from gridrcm.errors import InputError
from gridrcm.messages import note

MAX_FILE_BYTES = 200_000_000
MAX_SETTINGS_BYTES = 1_000_000
MAX_NESTING = 16
_TOML_TEXT = re.compile(
    r""""{3}(?:\\.|[^\\])*?"{3}|'{3}.*?'{3}|"(?:\\.|[^"\\\n])*+"?|'[^'\n]*+'?|#[^\n]*+""", re.DOTALL
)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PUNCTUATION = set("\u00a0·®™«»‘’“”„–—…¿¡")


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
    """The text of a file in UTF-8, UTF-16, GB18030, Shift JIS or Windows-1252, with newlines as line endings."""
    content = _decode(read_bytes(path, limit), path)
    return content.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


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


def _decode(data: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
        _refuse_stray_nul(data, encoding, path)
    content = _try(data, encoding or "utf-8")
    if content is not None and "\0" not in content and (encoding or not _is_chinese_in_disguise(content, data)):
        return content
    if encoding:
        raise InputError(f"{path}: is damaged or not a text file; save it as CSV UTF-8 or .xlsx")
    return _decode_code_page(data, path)


def _refuse_stray_nul(data: bytes, utf16: str, path: Path) -> None:
    """Almost any bytes decode as UTF-16, but only true UTF-16 keeps its line ends."""
    if _try(data, "utf-8") is not None and 2 * data.decode(utf16, "ignore").count("\n") < data.count(b"\n"):
        line = data.count(b"\n", 0, data.index(b"\0")) + 1
        raise InputError(f"{path}, line {line}: holds a NUL character, so the file may be damaged; remove it")


def _try(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None


def _is_chinese_in_disguise(content: str, data: bytes) -> bool:
    """A few GB18030 characters can be valid UTF-8 by chance, and then spell phonetic signs or rare letters."""
    if content.isascii() or not re.search("[\u0220-\u02af\u0460-\u05cf]", content):
        return False
    chinese = _try(data, "gb18030")
    return chinese is not None and _is_commonest_chinese(chinese)


def _decode_code_page(data: bytes, path: Path) -> str:
    """Tell the code pages apart by which gives words. Statistical detectors fail on a few names."""
    chinese, western = _try(data, "gb18030"), _try(data, "cp1252")
    if chinese is not None and not _looks_chinese(chinese):
        chinese = None
    if chinese is None:
        _refuse_damaged_utf8(data, path)
        if (japanese := _try(data, "cp932")) is not None and _looks_japanese(japanese, western):
            note(f"{path.name} is not UTF-8; it was read as Shift JIS.")
            return japanese
    # Other alphabets misread as Windows-1252 give long runs of accented letters.
    if western is not None and (
        re.search(r"[^\x00-\x7f]{4}", western.replace("\u00a0", " ")) or (chinese and not _looks_western(western))
    ):
        western = None
    if western is not None and not (chinese and _is_commonest_chinese(chinese)):
        note(f"{path.name} is not UTF-8; it was read as Windows-1252.")
        return western
    if chinese is not None and western is None:
        note(f"{path.name} is not UTF-8; it was read as GB18030.")
        return chinese
    from charset_normalizer import from_bytes

    guess = from_bytes(data[:100_000]).best()
    line = next(number for number, raw in enumerate(data.splitlines(), 1) if not raw.isascii())
    raise InputError(
        f"{path}, row {line}: the text encoding is not clearly UTF-8, UTF-16, GB18030, Shift JIS or Windows-1252"
        f"{f' (it may be {guess.encoding})' if guess else ''}; save the file as CSV UTF-8"
    )


def _refuse_damaged_utf8(data: bytes, path: Path) -> None:
    """One cell pasted in from another encoding must not garble all the rest."""
    content = data.decode("utf-8", "replace")
    if 2 * content.count("\ufffd") <= len(re.findall(r"[^\x00-\x7f]", content)):
        row = content.count("\n", 0, content.index("\ufffd")) + 1
        raise InputError(f"{path}, row {row}: is in another text encoding than the rest of the file, which is UTF-8")


def _looks_chinese(content: str) -> bool:
    """Most characters are everyday ones; other code pages misread as GB18030 give rare ones."""
    characters = set(re.findall(r"[^\x00-\x7f]", content))
    everyday = [c for c in characters if b"" < c.encode("gb2312", "ignore") < b"\xd8" or len(c.encode("gb18030")) == 4]
    return 2 * len(everyday) >= len(characters)


def _is_commonest_chinese(content: str) -> bool:
    """Whether all are among the 3,755 most used characters, which accented words seldom spell by chance."""
    return all(b"\xb0" <= c.encode("gb2312", "ignore") < b"\xd8" for c in set(re.findall(r"[^\x00-\x7f]", content)))


def _looks_japanese(content: str, western: str | None) -> bool:
    """Most characters are kana or everyday kanji, and the bytes are not just quotes or dashes before Western words."""
    characters = set(re.findall(r"[^\x00-\x7f]", content))
    everyday = [c for c in characters if b"\x81" < c.encode("cp932") < b"\x99"]
    if 4 * len(everyday) < 3 * len(characters):
        return False
    # Katakana misread as Windows-1252 start with ƒ.
    return western is None or "ƒ" in western or not _looks_western(re.sub("[‘’“–—](?=[À-ÿ][A-Za-z])", " ", western))


def _looks_western(content: str) -> bool:
    """Accents sit singly or in pairs inside words; misread Chinese gives runs of letters and symbols."""
    for before, run, after in set(re.findall(r"([A-Za-z]*)([^\x00-\x7f]+)(?=([A-Za-z]*))", content)):
        if len(run) == 1 or all(c in "\u00a0€‘’“”„–—…" for c in run):
            continue
        letters = "".join(c for c in run if c not in _PUNCTUATION)
        word = before + letters + after
        in_a_word = len(before + after) >= 2 and word.isalpha() and (word[1:].islower() or word.isupper())
        if not letters or not in_a_word:
            return False
    return True
