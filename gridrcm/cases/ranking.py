"""A decision matrix, and weights typed for its criteria."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from gridrcm.cases.tables import TableSource, read_table
from gridrcm.cases.tables.names import header_key
from gridrcm.cases.tables.numerals import parse_number
from gridrcm.errors import InputError, check_option, unknown
from gridrcm.messages import note


def read_matrix(source: TableSource) -> tuple[str, pd.DataFrame]:
    """The source's name, and the values with a row an alternative and a column a criterion."""
    if isinstance(source, pd.DataFrame) and _names_are_in_the_index(source):
        source = source.rename_axis("name")
    table = read_table(source, "feeders", [], others="numbers")
    names = table.frame.columns[0]
    table.require_unique(names)
    if table.frame.shape[1] < 2:
        raise InputError(f"{table.source}: needs a column of names, then a column for each criterion")
    return table.source, table.frame.set_index(names)


def _names_are_in_the_index(frame: pd.DataFrame) -> bool:
    if frame.index.name is not None or frame.empty:
        return False
    first = frame.dtypes.iloc[0]
    return not pd.api.types.is_integer_dtype(frame.index) or pd.api.types.is_float_dtype(first)


def read_weights(given: str | Mapping[str, Any]) -> dict[str, float]:
    """From a mapping, or text such as SAIFI=0.4,ENS=0.6. They are scaled to sum to 1."""
    pairs = list(_typed_weights(given) if isinstance(given, str) else dict(given).items())
    for name, weight in pairs:
        check_option(f"the weight of {name}", "none" if weight is None else weight, least=0)
    if len({header_key(str(name)) for name, _ in pairs}) < len(pairs):
        raise InputError("--weights names a criterion twice")
    if not (total := sum(weight for _, weight in pairs)):
        raise InputError("--weights must have a weight above 0")
    if abs(total - 1) > 1e-6:
        note(f"The weights add up to {total:g}, and were scaled to 1.")
    return {str(name): weight / total for name, weight in pairs}


def _typed_weights(text: str) -> Iterable[tuple[str, float]]:
    # A comma between digits is a decimal comma, unless another name=value begins there.
    for item in filter(str.strip, re.split(r"[;，；]|,(?!\d+%?\s*(?:[,;]|$))", text)):
        name, equals, value = (part.strip() for part in item.rpartition("="))
        try:
            if not name or not equals:
                raise ValueError("write each weight as NAME=VALUE")
            yield name, parse_number(value, {"," if "," in value else "."}, percent=True)
        except ValueError as error:
            raise InputError(f"--weights, at '{item.strip()}': {error}") from None


def match_criteria(names: Iterable[str], known: Iterable[str], where: str) -> list[str]:
    """The known criterion that each name spells."""
    by_key = {header_key(name): name for name in known}
    for name in names:
        if header_key(name) not in by_key:
            raise InputError(f"{where}: {unknown('criterion', name, by_key.values())}")
    return [by_key[header_key(name)] for name in names]
