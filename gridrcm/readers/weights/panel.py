"""From the plain table of answers to a panel of experts, each checked."""

import itertools
from collections.abc import Iterator

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats
from gridrcm.cases.names import name_key
from gridrcm.cases.rows import TableSource
from gridrcm.cases.weights import BestWorst, Pairwise, Panel
from gridrcm.errors import InputError, listing
from gridrcm.messages import assume, warn
from gridrcm.readers.tables import Column, Table, label
from gridrcm.readers.weights.answers import TERMS
from gridrcm.readers.weights.layouts import read_judgements

MAX_CRITERIA = 30
# How far a typed reciprocal, such as 0.33 or 0.14, may be from the true one.
RECIPROCAL_TOLERANCE = 0.045
EXPERT_WEIGHT = Column("expert_weight", "number", False, {"least": 0}, percent=True)


def _spellings(table: Table, *columns: str) -> dict[str, str]:
    """Each name's key, with the spelling that it first has."""
    names: dict[str, str] = {}
    for name in table.frame[list(columns)].to_numpy().ravel():
        names.setdefault(name_key(name), name)
    return names


def _each_expert(table: Table) -> Iterator[tuple[str, pd.DataFrame]]:
    for _, rows in table.frame.groupby(np.array(table.keys("expert")), sort=False):
        yield rows["expert"].iloc[0], rows


def _criteria(table: Table, *columns: str) -> dict[str, str]:
    names = _spellings(table, *columns)
    if not 2 <= len(names) <= MAX_CRITERIA:
        raise InputError(
            f"{table.source}: has {len(names)} criteria ({listing(names.values())}), and needs from 2 to {MAX_CRITERIA}"
        )
    return names


def _shares(table: Table) -> Floats:
    if table.frame["expert_weight"].isna().all():
        table.frame["expert_weight"] = 1.0
    weights = []
    for expert, rows in _each_expert(table):
        given = rows["expert_weight"].dropna()
        if given.empty:
            raise table.error(rows.index[0], "expert_weight", f"is blank for expert {expert}, though others have one")
        for row in given.index[given != given.iloc[0]]:
            raise table.error(row, "expert_weight", f"differs from expert {expert}'s weight in row {given.index[0]}")
        weights.append(given.iloc[0])
    if not sum(weights):
        raise InputError(f"{table.source}, column 'expert_weight': every weight is 0")
    return np.array(weights) / sum(weights)


def read_best_worst(source: TableSource, *, whole: bool) -> Panel[BestWorst]:
    """`whole` asks for the nine steps of the fuzzy scale alone."""
    answers = [
        Column(name, "number", True, {"least": 1, "most": 9}, words=TERMS) for name in ("best_to_this", "this_to_worst")
    ]
    table = read_judgements(source, "experts", [label("criterion"), *answers, EXPERT_WEIGHT])
    table.require_unique("expert", "criterion")
    for column in answers if whole else ():
        table.refuse(
            table.frame[column.name] % 1 != 0, column.name, "the fuzzy scale has only the whole numbers from 1 to 9"
        )
    names = _criteria(table, "criterion")
    keys = sorted(names)
    experts = []
    for expert, rows in _each_expert(table):
        row_of = dict(zip(map(name_key, rows["criterion"]), rows.index, strict=True))
        if missing := [names[key] for key in keys if key not in row_of]:
            raise table.error(rows.index[0], "criterion", f"expert {expert} has no row for {listing(missing)}")
        experts.append(
            _best_worst(table, expert, tuple(names[key] for key in keys), rows.loc[[row_of[key] for key in keys]])
        )
    return Panel(table.source, experts[0].criteria, tuple(names.values()), experts, _shares(table))


def _best_worst(table: Table, expert: str, criteria: tuple[str, ...], rows: pd.DataFrame) -> BestWorst:
    from_best, to_worst = rows["best_to_this"].to_numpy(), rows["this_to_worst"].to_numpy()
    for column, values, role in (("best_to_this", from_best, "best"), ("this_to_worst", to_worst, "worst")):
        if values.min() != 1:
            raise table.error(rows.index.min(), column, f"expert {expert} has no {role} criterion: one row must hold 1")
    pairs = [
        (b, w) for b in _candidates(rows, "best", from_best) for w in _candidates(rows, "worst", to_worst) if b != w
    ]
    if not pairs:
        raise table.error(
            rows.index[from_best.argmin()],
            "this_to_worst",
            f"expert {expert} makes {criteria[from_best.argmin()]} both best and worst",
        )
    best, worst = max(pairs, key=lambda pair: (to_worst[pair[0]], from_best[pair[1]]))
    if sum((to_worst[b], from_best[w]) == (to_worst[best], from_best[worst]) for b, w in pairs) > 1:
        assume(f"expert {expert}'s tie", f"{criteria[best]} is best and {criteria[worst]} is worst")
    if from_best[worst] != to_worst[best]:
        warn(
            f"Expert {expert} rates {criteria[best]} over {criteria[worst]} as both {from_best[worst]:g} and "
            f"{to_worst[best]:g}; both answers count."
        )
    return BestWorst(expert, criteria, from_best, to_worst, best, worst)


def _candidates(rows: pd.DataFrame, role: str, values: Floats) -> list[int]:
    """The criterion that the expert named as best or worst, or else all that hold a 1."""
    is_named = role in rows and rows[role].notna().any()
    return np.flatnonzero(rows[role].notna() if is_named else values == 1).tolist()


def read_pairwise(source: TableSource, *, whole: bool) -> Panel[Pairwise]:
    value = Column("value", "number", True, {"least": 0.11, "most": 9}, words=TERMS)
    table = read_judgements(source, "pairwise", [label("criterion"), label("versus"), value, EXPERT_WEIGHT])
    table.require_unique("expert", "criterion", "versus")
    names = _criteria(table, "criterion", "versus")
    keys, values = sorted(names), table.frame["value"]
    steps = np.maximum(values, 1 / values).round()
    is_reciprocal = (values < 1) & (np.abs(values * steps - 1) <= RECIPROCAL_TOLERANCE) & (steps > 1)
    table.frame["value"] = values.mask(is_reciprocal, 1 / steps)
    if whole:
        table.refuse(
            ~is_reciprocal & (values != steps), "value", "the fuzzy scale has only 1 to 9 and their reciprocals"
        )
    experts = [Pairwise(expert, _matrix(table, expert, rows, keys, names)) for expert, rows in _each_expert(table)]
    return Panel(table.source, tuple(names[key] for key in keys), tuple(names.values()), experts, _shares(table))


def _matrix(table: Table, expert: str, rows: pd.DataFrame, keys: list[str], names: dict[str, str]) -> Floats:
    matrix = np.where(np.eye(len(keys)), 1.0, np.nan)
    for row in rows.sort_values("value", ascending=False).itertuples():
        i, j = keys.index(name_key(row.criterion)), keys.index(name_key(row.versus))
        if np.isnan(matrix[i, j]):
            matrix[i, j], matrix[j, i] = row.value, 1 / row.value
        elif abs(row.value / matrix[i, j] - 1) > RECIPROCAL_TOLERANCE:
            cause = (
                "must be 1 for a criterion against itself"
                if i == j
                else "is not the reciprocal of the same pair the other way round"
            )
            raise table.error(row.Index, "value", cause)
    for i, j in itertools.combinations(range(len(keys)), 2):
        if np.isnan(matrix[i, j]):
            raise table.error(
                rows.index[0], "versus", f"expert {expert} does not compare {names[keys[i]]} with {names[keys[j]]}"
            )
    return matrix
