"""A run's answer as a table of plain values, which can pass between processes and through the journal."""

import re
from collections.abc import Mapping, Sequence, Set
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

FOLDER = "solutions"
MOST_LETTERS = 24  # of each name within a file's name

Stored = dict[str, list[Any]]


def stored(answer: Any) -> Stored | None:
    if answer is None:
        return None
    table = _as_table(answer)
    has_labels = table.index.names != [None] or not pd.api.types.is_integer_dtype(table.index)
    if has_labels:
        table = table.reset_index(allow_duplicates=True)
    rows = [list(map(_plain, row)) for row in table.itertuples(index=False, name=None)]
    return {"columns": list(map(str, table.columns)), "rows": rows}


def restored(answer: Stored) -> pd.DataFrame:
    return pd.DataFrame(answer["rows"], columns=answer["columns"], dtype=object).infer_objects()


def file_name(number: int, run: Mapping[str, Any]) -> str:
    """The row's number keeps names apart, whatever is cut from them and however a drive treats capitals."""
    case = PurePath(run["case"]).name
    names = [run["problem"], case, run["variant"], run["formulation"], run["solver"]]
    words = [word for word in map(_as_word, names) if word]
    stem = "_".join([f"{number:04}", *words])
    return f"{FOLDER}/{stem}.csv"


def _as_word(name: str) -> str:
    """Short, and of characters that every file system allows."""
    word = re.sub(r"[^A-Za-z0-9]+", "-", name)
    return word[:MOST_LETTERS].strip("-")


def _as_table(answer: Any) -> pd.DataFrame:
    if isinstance(answer, pd.DataFrame):
        return answer
    if isinstance(answer, Mapping | pd.Series):
        return pd.DataFrame(list(answer.items()), columns=["name", "value"], dtype=object)
    if isinstance(answer, np.ndarray):
        answer = answer.tolist()
    if isinstance(answer, Set):
        answer = sorted(answer, key=str)
    if isinstance(answer, str) or not isinstance(answer, Sequence):
        answer = [answer]
    return pd.DataFrame({"value": pd.Series(list(answer), dtype=object)})


def _plain(cell: Any) -> Any:
    if isinstance(cell, np.generic | np.ndarray):
        cell = cell.tolist()
    if cell is None or cell is pd.NA or cell is pd.NaT:
        return None
    if type(cell) in (bool, int, float):
        return cell
    return str(cell)
