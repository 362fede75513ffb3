"""The report on a protection scheme."""

import pandas as pd

from gridrcm.errors import listing
from gridrcm.reports.figures import chance, figure
from gridrcm.reports.summary import Block, Columns, Summary, summarise
from gridrcm.studies.protection import ProtectionResult

FUZZY: Columns = {
    "fails": ("Chance of failing", "s"),
    **{vertex: (vertex, ".6f") for vertex in "abcd"},
    "mu": ("mu", ".2f"),
    "nu": ("nu", ".2f"),
}
AS_FUZZY = "The last six columns give the reliability as a fuzzy number."


def _small(value: float, digits: int = 4) -> str:
    return figure(value, digits)


def _fails(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(fails=[chance(1 - value) for value in table[list("abcd")].mean(axis=1)])


def _lead(result: ProtectionResult) -> list[str]:
    system, best, weak = result.system, result.duplication.iloc[0], result.single_points_of_failure
    lead = [f"The chance that the scheme fails is {chance(1 - sum(system.vertices) / 4)}."]
    if result.comparison is not None:
        own, other = result.comparison[result.comparison["function"].isna()].itertuples()
        lead = [
            f"The chance of failing is {chance(own.unreliability)} for {own.case}, "
            f"and {chance(other.unreliability)} for {other.case}."
        ]
    if system.a < system.d:
        lead.append(
            f"With the uncertainty in the components' data, the chance for {result.case} lies between "
            f"{_small(100 * (1 - system.d), 3)}% and {_small(100 * (1 - system.a), 3)}%."
        )
    if best["gain"] > 0:
        lead.append(
            f"Duplicate {best['name']} first: that removes {best['share_of_failures']:.0%} of the scheme's failures."
        )
    lead.append(f"Single points of failure: {listing(weak, 20)}." if weak else "There is no single point of failure.")
    return lead


def _method(result: ProtectionResult) -> list[str]:
    system = result.system
    vertices = ", ".join(f"{vertex:.6f}" for vertex in system.vertices)
    return [
        f"The scheme's reliability (a, b, c, d; mu, nu) is ({vertices}; {system.mu:g}, {system.nu:g}). "
        "A chance of failing is 1 less the mean of a, b, c and d."
    ]


@summarise.register
def _(result: ProtectionResult) -> Summary:
    components = result.duplication.merge(result.importance, on="name")
    gains: Columns = {
        "name": ("Component", ""),
        "gain": ("Gain if duplicated", _small),
        "share_of_failures": ("Failures removed", ".2%"),
        "birnbaum": ("Birnbaum importance", _small),
    }
    cuts = result.cut_sets.assign(names=result.cut_sets["components"].map(", ".join))
    blocks = [
        Block("Where to add redundancy", components, gains, is_key=True, is_ranked=True, detail_columns=["birnbaum"]),
        Block(
            "Functions",
            _fails(result.functions),
            {"name": ("Function", ""), "paths": ("Paths", "d"), **FUZZY},
            AS_FUZZY,
        ),
        Block(
            "Paths, best first",
            _fails(result.paths),
            {"function": ("Function", ""), "rank": ("Rank", "d"), "name": ("Path", ""), **FUZZY},
        ),
        Block(
            "Minimal cut sets",
            cuts,
            {"order": ("Order", "d"), "names": ("Components", ""), "probability": ("Probability", ".3e")},
        ),
    ]
    if result.comparison is not None:
        sides = result.comparison.sort_values("function", na_position="first", kind="stable").fillna(
            {"function": "(whole scheme)"}
        )
        blocks.insert(
            0,
            Block(
                "Side by side",
                _fails(sides),
                {"function": ("Function", ""), "case": ("Scheme", ""), **FUZZY},
                AS_FUZZY,
                is_key=True,
            ),
        )
    return Summary(f"Protection scheme {result.case}", _lead(result), blocks, method=_method(result))
