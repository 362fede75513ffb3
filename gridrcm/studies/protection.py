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
    cut_set_count, cut_sets = own.cut_sets()
    paths = own.ranked_paths(published_weighting)
    comparison = None
    if versus is not None:
        comparison = _side_by_side(own, _Analysis(read_scheme(versus)))
    return ProtectionResult(
        case=own.scheme.name,
        system=own.system,
        single_points_of_failure=own.single_points(),
        cut_set_count=cut_set_count,
        functions=own.function_table(),
        paths=paths,
        importance=own.importance(),
        duplication=own.duplication(),
        cut_sets=cut_sets,
        comparison=comparison,
    )


def _descending(table: pd.DataFrame, column: str) -> pd.DataFrame:
    """Twins whose figures differ by rounding alone stay in the order of their names."""
    return table.sort_values(column, key=lambda values: -values.astype(np.float32), kind="stable", ignore_index=True)


class _Analysis:
    """`reliability` and `birnbaum` are components by vertices. `minimal` has each function's minimal paths."""

    def __init__(self, scheme: Scheme) -> None:
        self.scheme = scheme
        self.reliability = scheme.components[VERTICES].to_numpy(float)
        self._membership = scheme.components[["mu", "nu"]].to_numpy(float)
        in_order = sorted(scheme.paths, key=lambda path: (path.function, path.name))
        by_function = itertools.groupby(in_order, lambda path: path.function)
        self.minimal = {function: self._minimal(list(paths)) for function, paths in by_function}
        members_by_function = [sorted(path.members for path in paths) for paths in self.minimal.values()]
        try:
            self.structure = Structure(members_by_function)
        except TooLargeError:
            raise InputError(
                f"{scheme.name}: its decision diagram is past the size limit of {MAX_NODES:,} nodes; "
                "merge components that are always in series, or study its functions apart"
            ) from None
        reliabilities, self.birnbaum = self.structure.evaluate(self.reliability)
        of_system, *of_functions = reliabilities
        self.system = self._fuzzy(of_system, self.structure.order)
        self.functions = {}
        for (name, paths), vertices in zip(self.minimal.items(), of_functions, strict=True):
            members = {k for path in paths for k in path.members}
            self.functions[name] = self._fuzzy(vertices, members)
        unused = scheme.components.index.delete(self.structure.order).tolist()
        if unused:
            warn(f"These components lie on no minimal path, so they have no effect: {listing(unused)}.")

    def _minimal(self, paths: list[Path]) -> list[Path]:
        absorbers = absorbed_by([path.members for path in paths])
        minimal = []
        extra = []
        for path, absorber in zip(paths, absorbers, strict=True):
            if absorber is None:
                minimal.append(path)
            else:
                extra.append(f"{path.name} (holds {paths[absorber].name})")
        if extra:
            say = note if self.scheme.paths_are_derived else warn
            say(f"These paths are not minimal, so they add nothing and get no rank: {listing(extra)}.")
        return minimal

    def _fuzzy(self, vertices: Floats, members: Iterable[int]) -> FuzzyNumber:
        mu, nu = self._membership[list(members)].T
        a, b, c, d = vertices.tolist()
        return FuzzyNumber(a, b, c, d, float(mu.min()), float(nu.max()))

    def _path_reliability(self, path: Path) -> FuzzyNumber:
        vertices = self.reliability[sorted(path.members)].prod(axis=0)
        return self._fuzzy(vertices, path.members)

    def function_table(self) -> pd.DataFrame:
        return pd.DataFrame(
            {"name": name, "paths": len(self.minimal[name]), **asdict(value)} for name, value in self.functions.items()
        )

    def importance(self) -> pd.DataFrame:
        table = pd.DataFrame({"name": self.scheme.components.index, "birnbaum": self.birnbaum.mean(axis=1)})
        return _descending(table, "birnbaum")

    def duplication(self) -> pd.DataFrame:
        """A second copy raises a reliability r by r (1 − r), and the scheme's by the Birnbaum importance times that."""
        gain_by_vertex = self.birnbaum * self.reliability * (1 - self.reliability)
        gain = gain_by_vertex.mean(axis=1)
        unreliability = 1 - float(np.mean(self.system.vertices))
        share = gain / (unreliability or np.nan)
        table = pd.DataFrame({"name": self.scheme.components.index, "gain": gain, "share_of_failures": share})
        return _descending(table, "gain")

    def ranked_paths(self, by_position: bool) -> pd.DataFrame:
        reliability = {path: self._path_reliability(path) for path in self.scheme.paths}
        position = {path: i for i, path in enumerate(self.scheme.paths)}
        rank: dict[Path, int] = {}
        distance: dict[Path, float] = {}
        for paths in self.minimal.values():
            as_listed = sorted(paths, key=position.__getitem__)
            distances = distances_to_ideal([reliability[path] for path in as_listed], by_position=by_position)
            rank.update(zip(as_listed, ranks(np.array(distances)), strict=True))
            distance.update(zip(as_listed, distances, strict=True))
        names = self.scheme.components.index.tolist()
        table = pd.DataFrame(
            {
                "name": path.name,
                "function": path.function,
                "rank": rank.get(path),
                **vars(reliability[path]),
                "distance": distance.get(path),
                "minimal": path in rank,
                "components": tuple(names[k] for k in path.members),
            }
            for path in self.scheme.paths
        )
        return table.astype({"rank": "Int64"}).sort_values(["function", "rank", "name"], ignore_index=True)

    def single_points(self) -> tuple[str, ...]:
        """The components that some function needs on every one of its paths."""
        needed: set[int] = set()
        for paths in self.minimal.values():
            needed |= set.intersection(*(set(path.members) for path in paths))
        return tuple(self.scheme.components.index[sorted(needed)])

    def cut_sets(self) -> tuple[int | None, pd.DataFrame]:
        """How many there are, and a table of the smallest."""
        try:
            cuts = CutSets(self.structure)
        except TooLargeError:
            warn("The minimal cut sets are past the size limit, and are left out.")
            return None, self._cut_set_table([])
        listed = list(itertools.islice(cuts.smallest_first(), MAX_LISTED_CUTS))
        if cuts.count > len(listed):
            note(f"Of {cuts.count:,} minimal cut sets, the {len(listed):,} with the fewest components are listed.")
        return cuts.count, self._cut_set_table(listed)

    def _cut_set_table(self, cuts: list[list[int]]) -> pd.DataFrame:
        names = self.scheme.components.index.tolist()
        rows = []
        for cut in sorted(cuts):
            components = tuple(names[k] for k in cut)
            all_fail = (1 - self.reliability[cut]).prod(axis=0)
            rows.append((len(cut), components, all_fail.mean()))
        table = pd.DataFrame(rows, columns=["order", "components", "probability"])
        return _descending(table, "probability").sort_values("order", kind="stable", ignore_index=True)


def _side_by_side(own: _Analysis, versus: _Analysis) -> pd.DataFrame:
    """A row for each scheme as a whole, where `function` is None, and for each of its functions."""
    rows = []
    for side, analysis in (("scheme", own), ("versus", versus)):
        for function, value in {None: analysis.system, **analysis.functions}.items():
            single_points = analysis.single_points() if function is None else None
            row = {
                "side": side,
                "case": analysis.scheme.name,
                "function": function,
                **asdict(value),
                "unreliability": 1 - np.mean(value.vertices),
                "single_points_of_failure": single_points,
            }
            rows.append(row)
    return pd.DataFrame(rows)
