"""From delimited text to its rows."""

import csv
import io
import re
import sys
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path

from gridrcm.cases.names import header_key, trim
from gridrcm.errors import InputError

DELIMITERS = "\t;|,"  # the comma is last, since it also stands in decimals and in sentences
HEAD_CHARACTERS = 200_000
HEAD_LINES = 200
SAMPLE_LINES = 10
_DELIMITER = re.compile(f"[{DELIMITERS}]")
_QUOTED = re.compile(rf'(?<![^{DELIMITERS}\n ])"[^"]*+(?:""[^"]*+)*+"(?![^{DELIMITERS}\n ])')
# Lines with no comma, such as a header, and then numbers with at most one.
_ONE_COLUMN = re.compile(r"(?:[^,\n]*+\n)*+(?:\d++(?:,\d++)?+ *+\n*+)*+")


def split_text(
    content: str, path: Path, headers: Collection[str], *, single_column: bool
) -> tuple[str, Iterator[list[str]]]:
    """The delimiter, and the rows one at a time. `headers` are expected column names."""
    declared = re.match(r'"?sep=(.)"?\n', content, re.IGNORECASE)
    if declared:
        content = content[declared.end() - 1 :]
    sniffed, table_start = _sniff(content[:HEAD_CHARACTERS], headers)
    delimiter = declared[1] if declared else sniffed
    if single_column and delimiter == "," and _ONE_COLUMN.fullmatch(content):
        delimiter = "\t"
    title = _well_quoted(content[:table_start], delimiter)
    return delimiter, _rows(title + content[table_start:], delimiter, path)


def _sniff(head: str, headers: Collection[str]) -> tuple[str, int]:
    """The delimiter, and where the table starts. csv.Sniffer wants even rows, so it sees no title or quoted text."""
    plain = _QUOTED.sub(lambda cell: re.sub(f'[{DELIMITERS}\n"]', " ", cell[0]), head)
    lines = [line for line in re.finditer(".+", plain) if _DELIMITER.search(line[0])][:HEAD_LINES]
    if not lines:
        return ",", 0
    named = [sum(header_key(cell) in headers for cell in _DELIMITER.split(line[0])) for line in lines]
    if max(named):
        lines = lines[named.index(max(named)) :]
    else:
        lines = [line for line in lines if not line[0].startswith("#")] or lines
    marks = ["".join(_DELIMITER.findall(line[0])) for line in lines]
    sniffer = csv.Sniffer()
    sniffer.preferred = list(DELIMITERS)
    if max(named) > 1:  # this is surely the header, so it decides alone if the rows are uneven
        samples = [(0, marks[:SAMPLE_LINES]), (0, marks[:1])]
    else:
        samples = [(first, marks[first : first + SAMPLE_LINES]) for first in range(len(marks))]
    for first, sample in samples:
        with suppress(csv.Error):
            return sniffer.sniff("\n".join(sample), sample[0]).delimiter, lines[first].start()
    return ",", 0


def _well_quoted(title: str, delimiter: str) -> str:
    """A title or a comment need not be CSV. If it is not, its quotes mean nothing."""
    try:
        list(csv.reader(io.StringIO(title), delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return title.replace('"', "")
    return title


def _rows(content: str, delimiter: str, path: Path) -> Iterator[list[str]]:
    if '" ' in content:
        # Strict parsing catches a quote left open, but would also refuse a stray space after a closing one.
        mark = re.escape(delimiter)
        content = re.sub(rf'(?<=[^"{mark}\n])" +(?={mark}|$)', '"', content, flags=re.MULTILINE)
    tidy = str.strip if content.isascii() else trim
    # A StringIO would take four bytes for each character.
    lines = io.TextIOWrapper(io.BytesIO(content.encode()), "utf-8", newline="\n")
    del content
    number = 1
    try:
        for cells in csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True):
            yield [sys.intern(tidy(cell)) for cell in cells]
            number += 1
    except csv.Error as error:
        raise InputError(f"{path}, row {number}: a quote is out of place or a cell too long ({error})") from error
