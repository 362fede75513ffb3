"""How reliable is the protection scheme, and where would redundancy help?"""

import itertools
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats
from gridrcm.cases.protection import Path, Scheme
from gridrcm.errors import InputError, listing
from gridrcm.messages import note, warn
from gridrcm.models.protection.fuzzy import FuzzyNumber, distances_to_ideal
from gridrcm.models.protection.paths import absorbed_by
from gridrcm.models.protection.structure import MAX_NODES, CutSets, Structure, TooLargeError
from gridrcm.models.ranking import ranks
from gridrcm.readers.folder import CaseSource
from gridrcm.readers.protection import read_scheme
from gridrcm.readers.protection.parts import VERTICES
from gridrcm.studies.result import Result, study

MAX_LISTED_CUTS = 1_000


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ProtectionResult(Result):
    """The reliabilities that `protection` found. Importances and gains are means over the four vertices.

    Attributes:
        system: The scheme's chance of working, as a FuzzyNumber.
        single_points_of_failure: The components that fail the scheme alone.
        cut_set_count: How many minimal cut sets there are.
        functions: Each function's reliability.
        paths: Each path's reliability, and its rank within its function.
        importance: Each component's Birnbaum importance.
        duplication: The gain in reliability from a second copy of each component.
        cut_sets: The smallest minimal cut sets.
        comparison: With `versus`: both schemes and their functions.

    Example:
        >>> system = gridrcm.protection("substation220").system
        >>> bool(0.9 < system.a <= system.d < 1)
        True
    """

    study: ClassVar[str] = "protection"
    system: FuzzyNumber
    single_points_of_failure: tuple[str, ...]
    cut_set_count: int | None
    functions: pd.DataFrame
    paths: pd.DataFrame
    importance: pd.DataFrame
    duplication: pd.DataFrame
    cut_sets: pd.DataFrame
    comparison: pd.DataFrame | None = None


@study
def protection(
    scheme: CaseSource, *, versus: CaseSource | None = None, published_weighting: bool = False
) -> ProtectionResult:
    """The reliability of a protection scheme, of its functions and of their paths, and its weak points.

    Args:
        scheme: A built-in name, a case folder or workbook, or a dict of DataFrames.
        versus: Another scheme, to compare with. Default: none.
        published_weighting: Rank the paths with the paper's weights, which depend on the order of the rows.

    Example:
        >>> gains = gridrcm.protection("substation220").duplication["gain"]
        >>> gains.is_monotonic_decreasing
        True
    """
    if published_weighting:
        warn("The published weighting depends on each path's place in the list, and tends merely to reverse it.")
    own = _Analysis(read_scheme(scheme))
    names, reliability = own.scheme.components.index, own.reliability
    birnbaum, gain = own.birnbaum.mean(axis=1), (own.birnbaum * reliability * (1 - reliability)).mean(axis=1)
    unreliability = 1 - float(np.mean(own.system.vertices))
    duplication = pd.DataFrame({"name": names, "gain": gain, "share_of_failures": gain / (unreliability or np.nan)})
    count, cuts = own.cut_sets()
    return ProtectionResult(
        case=own.scheme.name,
        system=own.system,
        single_points_of_failure=own.single_points(),
        cut_set_count=count,
        functions=pd.DataFrame(
            {"name": name, "paths": len(own.minimal[name])} | asdict(value) for name, value in own.functions.items()
        ),
        paths=own.ranked_paths(published_weighting),
        importance=_descending(pd.DataFrame({"name": names, "birnbaum": birnbaum}), "birnbaum"),
        duplication=_descending(duplication, "gain"),
        cut_sets=cuts,
        comparison=None if versus is None else _side_by_side(own, _Analysis(read_scheme(versus))),
    )


def _descending(table: pd.DataFrame, column: str) -> pd.DataFrame:
    """Twins whose figures differ by rounding alone stay in the order of their names."""
    return table.sort_values(column, key=lambda values: -values.astype(np.float32), kind="stable", ignore_index=True)


class _Analysis:
    def __init__(self, scheme: Scheme) -> None:
        self.scheme = scheme
        self.reliability = scheme.components[VERTICES].to_numpy(float)
        self._membership = scheme.components[["mu", "nu"]].to_numpy(float)
        by_function = itertools.groupby(
            sorted(scheme.paths, key=lambda path: (path.function, path.name)), lambda path: path.function
        )
        self.minimal = {function: self._minimal(list(paths)) for function, paths in by_function}
        try:
            self.structure = Structure([sorted(path.members for path in paths) for paths in self.minimal.values()])
        except TooLargeError:
            raise InputError(
                f"{scheme.name}: its decision diagram is past the size limit of {MAX_NODES:,} nodes; "
                "merge components that are always in series, or study its functions apart"
            ) from None
        values, self.birnbaum = self.structure.evaluate(self.reliability)
        self.system = self._fuzzy(values[0], self.structure.order)
        self.functions = {
            name: self._fuzzy(vertices, {k for path in paths for k in path.members})
            for (name, paths), vertices in zip(self.minimal.items(), values[1:], strict=True)
        }
        if unused := scheme.components.index.delete(self.structure.order).tolist():
            warn(f"These components lie on no minimal path, so they have no effect: {listing(unused)}.")

    def _minimal(self, paths: list[Path]) -> list[Path]:
        absorbers = absorbed_by([path.members for path in paths])
        if extra := [
            f"{path.name} (holds {paths[i].name})" for path, i in zip(paths, absorbers, strict=True) if i is not None
        ]:
            (note if self.scheme.paths_are_derived else warn)(
                f"These paths are not minimal, so they add nothing and get no rank: {listing(extra)}."
            )
        return [path for path, i in zip(paths, absorbers, strict=True) if i is None]

    def _fuzzy(self, vertices: Floats, members: Iterable[int]) -> FuzzyNumber:
        mu, nu = self._membership[list(members)].T
        a, b, c, d = vertices.tolist()
        return FuzzyNumber(a, b, c, d, float(mu.min()), float(nu.max()))

    def ranked_paths(self, by_position: bool) -> pd.DataFrame:
        scheme, rank, distance = self.scheme, dict[Path, int](), dict[Path, float]()
        value = {
            path: self._fuzzy(self.reliability[sorted(path.members)].prod(axis=0), path.members)
            for path in scheme.paths
        }
        position, names = {path: i for i, path in enumerate(scheme.paths)}, scheme.components.index.tolist()
        for paths in (sorted(paths, key=position.__getitem__) for paths in self.minimal.values()):
            distances = distances_to_ideal([value[path] for path in paths], by_position=by_position)
            rank |= dict(zip(paths, ranks(np.array(distances)), strict=True))
            distance |= dict(zip(paths, distances, strict=True))
        table = pd.DataFrame(
            {"name": path.name, "function": path.function, "rank": rank.get(path)}
            | vars(value[path])
            | {
                "distance": distance.get(path),
                "minimal": path in rank,
                "components": tuple(names[k] for k in path.members),
            }
            for path in scheme.paths
        )
        return table.astype({"rank": "Int64"}).sort_values(["function", "rank", "name"], ignore_index=True)

    def single_points(self) -> tuple[str, ...]:
        """The components that some function needs on every one of its paths."""
        needed = {
            k for paths in self.minimal.values() for k in set.intersection(*(set(path.members) for path in paths))
        }
        return tuple(self.scheme.components.index[sorted(needed)])

    def cut_sets(self) -> tuple[int | None, pd.DataFrame]:
        try:
            cuts = CutSets(self.structure)
            count, listed = cuts.count, list(itertools.islice(cuts.smallest_first(), MAX_LISTED_CUTS))
        except TooLargeError:
            warn("The minimal cut sets are past the size limit, and are left out.")
            count, listed = None, []
        if count and count > len(listed):
            note(f"Of {count:,} minimal cut sets, the {len(listed):,} with the fewest components are listed.")
        names = self.scheme.components.index.tolist()
        rows = [
            (len(cut), tuple(names[k] for k in cut), (1 - self.reliability[cut]).prod(axis=0).mean())
            for cut in sorted(listed)
        ]
        table = pd.DataFrame(rows, columns=["order", "components", "probability"])
        return count, _descending(table, "probability").sort_values("order", kind="stable", ignore_index=True)


def _side_by_side(*analyses: _Analysis) -> pd.DataFrame:
    """A row for each scheme as a whole, where `function` is None, and for each of its functions."""
    rows = []
    for side, analysis in zip(("scheme", "versus"), analyses, strict=True):
        for function, value in {None: analysis.system, **analysis.functions}.items():
            weak = analysis.single_points() if function is None else None
            first = {"side": side, "case": analysis.scheme.name, "function": function}
            rows.append(
                first | asdict(value) | {"unreliability": 1 - np.mean(value.vertices), "single_points_of_failure": weak}
            )
    return pd.DataFrame(rows)
