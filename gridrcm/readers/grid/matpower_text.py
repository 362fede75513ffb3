"""The statements of a MATPOWER .m file: tables, column names, and the arithmetic that rescales them."""

import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.errors import InputError
from gridrcm.readers.grid.matpower_arithmetic import NAME, Arithmetic, NotPlainError
from gridrcm.readers.tables.decoding import read_text

MOST_COMPUTED = 50_000_000  # numbers, or 400 MB: a hundred times the branch table of the largest network
TEXT_FIELDS = ("genfuel", "gentype", "gen_name")

# What MATPOWER's idx functions return, in order. That is not always the order of the columns.
_INDEX_FUNCTIONS = {
    "idx_bus": (
        "PQ PV REF NONE BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN",
        [*range(1, 5), *range(1, 18)],
    ),
    "idx_brch": (
        "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS PF QF PT QT MU_SF MU_ST "
        "ANGMIN ANGMAX MU_ANGMIN MU_ANGMAX",
        [*range(1, 12), *range(14, 20), 12, 13, 20, 21],
    ),
    "idx_gen": (
        "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN MU_PMAX MU_PMIN MU_QMAX MU_QMIN "
        "PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
        [*range(1, 11), *range(22, 26), *range(11, 22)],
    ),
    "idx_cost": ("PW_LINEAR POLYNOMIAL MODEL STARTUP SHUTDOWN NCOST COST", [1, 2, *range(1, 6)]),
}
_STRING = r"'[^'\n]*'|\"[^\"\n]*\""
_CONTINUED = "\f"  # stands for `...` and its line break: white space that still counts as a row
_LITERAL = re.compile(rf"({NAME})\s*=\s*(\[[^\[\]]*\]|\{{(?:{_STRING}|[^{{}}'\"])*\}}|{_STRING})\s*")
_ASSIGNMENT = re.compile(rf"({NAME})\s*(\([^=]*\))?\s*=(.*)", re.S)
_COLUMN_NAMES = re.compile(rf"\[([\w\s,~]*)\]\s*=\s*({'|'.join(_INDEX_FUNCTIONS)})\s*(?:\(\s*\))?")
_FUNCTION = re.compile(r"function\b\s*(?:\[?\s*(\w+)\s*\]?\s*=)?.*", re.S)


def read_fields(path: Path, wanted: Collection[str]) -> tuple[dict[str, Any], list[str]]:
    """The wanted fields as they stand at the file's end, and the names of the other tables that hold something."""
    case = _Case(path)
    for row, statement in _statements(_without_comments(read_text(path))):
        if statement == "return":
            break
        try:
            case.apply(statement, row)
        except NotPlainError as cause:
            code = " ".join(statement[:60].split("\n")[0].split())
            raise InputError(
                f"{path}, row {row}: '{code}' is code, which may rescale the data and is not run here: {cause}. "
                "Only arithmetic on scalars and whole columns is read; put the results in the tables, "
                "or load the case in MATPOWER and write it out with savecase"
            ) from None
    return case.fields(wanted)


def _without_comments(content: str) -> str:
    lines, depth = [], 0
    for line in re.split(r"\r\n?|\n", content.replace(_CONTINUED, " ")):
        depth += line.strip() in ("%{", "#{")
        lines.append("" if depth else line)
        depth -= depth > 0 and line.strip() in ("%}", "#}")
    return re.sub(
        rf"({_STRING})|[%#][^\n]*|(\.\.\.[^\n]*\n(?:[ \t]*%[^\n]*\n)*)",
        lambda found: found[1] or _CONTINUED * found[0].count("\n"),
        "\n".join(lines),
    )


def _text_rows(literal: str) -> list[list[str]]:
    """The texts of a cell array, row by row."""
    rows: list[list[str]] = [[]]
    for token in re.findall(rf"{_STRING}|[;\n]", literal):
        if token in (";", "\n"):
            rows.append([])
        else:
            rows[-1].append(token[1:-1])
    return [row for row in rows if row]


def _rows_in(text: str) -> int:
    return text.count("\n") + text.count(_CONTINUED)


def _statements(content: str) -> Iterator[tuple[int, str]]:
    """Each with its first row. One ends at a semicolon, comma or line break outside brackets."""
    row, start, depth = 1, 0, 0
    for mark in re.finditer(rf"{_STRING}|[][(){{}};,\n]|\Z", content):
        depth += (mark[0] in ("(", "[", "{")) - (mark[0] in (")", "]", "}"))
        if not mark[0] or (depth <= 0 and mark[0] in (";", ",", "\n")):
            text = content[start : mark.start()]
            if text.strip():
                yield row + _rows_in(text) - _rows_in(text.lstrip()), text.strip()
            row, start = row + _rows_in(text + mark[0]), mark.end()


class _Case(Mapping[str, Floats]):
    """The numbers set so far, by name. A table's fault is raised only if the table is used."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._values: dict[str, Floats | InputError] = {}
        self._filled_tables: list[str] = []
        self._used: set[str] = set()
        self._cell_arrays: dict[str, str] = {}
        self._output: str | None = None
        self._has_ended, self._computed = False, 0

    def __getitem__(self, name: str) -> Floats:
        value = self._values[name]
        if isinstance(value, InputError):
            raise value
        self._used.add(name)
        return value

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def apply(self, statement: str, row: int) -> None:
        if statement in ("end", "endfunction"):
            self._has_ended = True
        elif self._has_ended:
            raise NotPlainError("it follows the end of the case's function")
        elif found := _FUNCTION.fullmatch(statement):
            self._has_ended = self._output is not None
            self._output = self._output or found[1] or ""
        elif re.fullmatch(r"define_constants\s*(\(\s*\))?", statement):
            for names, numbers in _INDEX_FUNCTIONS.values():
                self._name_columns(names, numbers)
        elif found := _COLUMN_NAMES.fullmatch(statement):
            self._name_columns(found[1], _INDEX_FUNCTIONS[found[2]][1])
        elif found := _LITERAL.fullmatch(statement):
            self._set_literal(found[1], found[2], row + _rows_in(statement[: found.start(2)]))
        elif found := _ASSIGNMENT.fullmatch(statement):
            self._assign(found[1], found[2], Arithmetic(found[3], self).value(), row)
        else:
            raise NotPlainError("it is not an assignment")

    def _name_columns(self, names: str, numbers: list[int]) -> None:
        listed = names.replace(",", " ").split()
        if len(listed) > len(numbers):
            raise NotPlainError(f"the function gives only {len(numbers)} values")
        for name, number in zip(listed, numbers, strict=False):
            self._set(name, np.array([[number]], float))

    def _set(self, name: str, value: Floats | InputError) -> None:
        if f"{name}.bus" in self._values:
            raise NotPlainError("it replaces the whole case")
        self._values[name] = value

    def _set_literal(self, name: str, literal: str, row: int) -> None:
        if literal[0] in "[{" and literal.strip("[]{}; \t\n"):
            self._filled_tables.append(name)
        value: Floats | InputError = InputError(f"{self._path}, row {row}: {name} is text, where numbers are needed")
        if literal[0] == "{":
            self._cell_arrays[name] = literal
        if literal[0] == "[":
            try:
                value = self._matrix(literal[1:-1], row)
            except InputError as fault:
                value = fault
        self._set(name, value)

    def _matrix(self, body: str, row: int) -> Floats:
        rows: list[list[float]] = []
        for line in body.split("\n"):
            for cells in filter(None, (self._cells(part, row) for part in line.split(";"))):
                rows.append(cells)
                if len(cells) != len(rows[0]):
                    raise InputError(
                        f"{self._path}, row {row}: has {len(cells)} values, where the rows above have {len(rows[0])}"
                    )
            row += 1 + _rows_in(line)
        return np.array(rows, ndmin=2)

    def _cells(self, text: str, row: int) -> list[float]:
        try:
            return [float(cell) for cell in text.replace(",", " ").split()]
        except ValueError:
            try:
                return list(Arithmetic(text, self).row()[0])
            except NotPlainError as cause:
                raise InputError(f"{self._path}, row {row}: {cause}; only numbers and arithmetic are read") from None

    def _assign(self, name: str, subscript: str | None, value: Floats, row: int) -> None:
        if subscript:
            if name not in self:
                raise NotPlainError(f"'{name}' is not set above")
            table = self[name].copy()
            columns = Arithmetic(subscript, self).columns(table)
            if value.shape not in ((1, 1), (len(table), len(columns))):
                raise NotPlainError("its two sides differ in size")
            table[:, columns], value = value, table
        elif value.size > 1:
            self._filled_tables.append(name)
        self._computed += value.size
        if self._computed > MOST_COMPUTED:
            raise NotPlainError(f"the file computes more than {MOST_COMPUTED:,} numbers")
        self._set(name, value)

    def _prefix(self) -> str:
        """`mpc.`, or whatever the function returns. A case of version 1 has no struct."""
        prefixes = [name.removesuffix("bus") for name in self._values if re.fullmatch(r"\w+\.bus", name)]
        if f"{self._output}." in prefixes:
            return f"{self._output}."
        if len(prefixes) > 1:
            raise InputError(f"{self._path}: must hold one MATPOWER case, and holds {len(prefixes)}")
        return prefixes[0] if prefixes else ""

    def fields(self, wanted: Collection[str]) -> tuple[dict[str, Any], list[str]]:
        prefix = self._prefix()
        numeric = [name for name in wanted if prefix + name in self._values and name not in TEXT_FIELDS]
        fields: dict[str, Any] = {name: self[prefix + name].copy() for name in numeric}
        for name in set(wanted) & set(TEXT_FIELDS):
            if prefix + name in self._cell_arrays:
                fields[name] = _text_rows(self._cell_arrays[prefix + name])
        unread = (
            name.removeprefix(prefix).split(".")[0]
            for name in self._filled_tables
            if name not in self._used or (prefix and name.startswith(prefix) and name[len(prefix) :] not in wanted)
        )
        return fields, list(dict.fromkeys(unread))
