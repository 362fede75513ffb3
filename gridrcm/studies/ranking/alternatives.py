"""What is ranked: a matrix, or a radial case's feeders by their indices."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gridrcm.arrays import Bools, Floats
from gridrcm.cases.folder import CaseFolder
from gridrcm.cases.names import header_key
from gridrcm.cases.ranking import Matrix
from gridrcm.errors import InputError, listing
from gridrcm.readers.folder import is_case, locate, open_case
from gridrcm.readers.grid.sources import is_network
from gridrcm.readers.ranking import match_criteria, read_matrix
from gridrcm.studies.feeders import INDICES, feeder_indices
from gridrcm.studies.radial import RateOptions, radial_with

UNITS = {"saifi": "a year", "maifi": "a year", "saidi_hours": "h a year", "caidi_hours": "h", "ens_mwh": "MWh a year"}


@dataclass(frozen=True)
class Decision:
    """Rows and columns are sorted by name, so that nothing depends on the order in which they were given."""

    matrix: pd.DataFrame
    is_benefit: Bools

    def vector(self, weights: Mapping[str, float], source: str) -> Floats:
        """The weights in the order of the matrix's columns."""
        columns = match_criteria(weights, self.matrix.columns, source)
        named = dict(zip(columns, weights.values(), strict=True))
        missing = [name for name in self.matrix.columns if name not in named]
        if missing:
            raise InputError(f"{source}: has the criterion {listing(missing)}, which the weights or experts lack")
        return np.array([named[name] for name in self.matrix.columns])


def _open(source: Any) -> CaseFolder:
    return open_case(source, "matrix", "radial", "grid")


def case_with_experts(source: Any) -> CaseFolder | None:
    if not is_case(source, "experts", "pairwise"):
        return None
    case = _open(source)
    if "experts" in case.tables or "pairwise" in case.tables:
        return case
    return None


def read_alternatives(source: Any, rates: RateOptions) -> tuple[str, Matrix, bool]:
    """The case's name, its matrix, and whether that holds a radial case's indices."""
    case = None
    if not is_network(source) and is_case(source, "sections", "feeders"):
        case = _open(source)
    if is_network(source) or (case and "sections" in case.tables):
        result = feeder_indices(radial_with(case or source, rates))
        units = UNITS | {"cic": f"{result.currency} a year".lstrip()}
        indices = result.feeders.set_index("name")[INDICES]
        return result.case, Matrix(result.case, indices, units=units), True
    given = [name for name, value in rates.items() if value is not None]
    if given:
        raise InputError(f"{listing(given)}: does not apply to a matrix")
    if case:
        case.settings.note_assumptions()
        return case.name, read_matrix(case.required("feeders")), False
    if not isinstance(source, pd.DataFrame):
        source = locate(source, "matrix", "radial")
    matrix = read_matrix(source)
    return matrix.source, matrix, False


def index_columns(criteria: Collection[str], source: str) -> dict[str, str]:
    """The index that each criterion names, such as SAIDI or saidi_hours."""
    by_acronym = {column.split("_")[0].upper(): column for column in INDICES}
    by_name_with_unit = {column: column for column in INDICES if "_" in column}
    column_of = by_acronym | by_name_with_unit
    known = match_criteria(criteria, column_of, source)
    return {name: column_of[spelling] for name, spelling in zip(criteria, known, strict=True)}


def feeder_matrix(indices: pd.DataFrame, weights: Mapping[str, float], source: str) -> pd.DataFrame:
    """The indices that the weights name."""
    matrix = pd.DataFrame({name: indices[column] for name, column in index_columns(weights, source).items()})
    for name in matrix.columns[matrix.isna().any()]:
        if not weights[name]:
            matrix[name] = 0.0
        elif header_key(name) == "cic":
            raise InputError(f"{source}: {name} has a weight, but the load points have no lost_load_cost_per_mwh")
        else:
            feeders = listing(matrix.index[matrix[name].isna()])
            raise InputError(f"{source}: {name} is undefined for feeder {feeders}, with no customers or no faults")
    return matrix
