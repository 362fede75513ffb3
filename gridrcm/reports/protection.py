"""The report on a protection scheme."""

from gridrcm.errors import listing
from gridrcm.reports.summary import Block, Columns, Summary, figure, summarise
from gridrcm.studies.protection import ProtectionResult

FUZZY: Columns = {**{vertex: (vertex, ".6f") for vertex in "abcd"}, "mu": ("mu", ".2f"), "nu": ("nu", ".2f")}


def _small(value: float) -> str:
    return figure(value, 4)


def _lead(result: ProtectionResult) -> list[str]:
    system, best, weak = result.system, result.duplication.iloc[0], result.single_points_of_failure
    lead = (
        [f"Duplicate {best['name']} first: that removes {best['share_of_failures']:.0%} of the scheme's failures."]
        if best["gain"] > 0
        else []
    )
    lead.append(
        f"Reliability: ({', '.join(f'{vertex:.6f}' for vertex in system.vertices)}; {system.mu:g}, {system.nu:g})."
    )
    lead.append(f"Single points of failure: {listing(weak, 20)}." if weak else "There is no single point of failure.")
    if result.comparison is not None:
        own, other = result.comparison[result.comparison["function"].isna()].itertuples()
        lead.insert(
            0,
            f"{own.case} fails with probability {_small(own.unreliability)}, "
            f"and {other.case} with {_small(other.unreliability)}.",
        )
    return lead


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
        Block("Where to add redundancy", components, gains, terminal_rows=10),
        Block("Functions", result.functions, {"name": ("Function", ""), "paths": ("Paths", "d"), **FUZZY}),
        Block(
            "Paths, best first",
            result.paths,
            {"function": ("Function", ""), "rank": ("Rank", "d"), "name": ("Path", ""), **FUZZY},
            terminal_rows=20,
        ),
        Block(
            "Minimal cut sets",
            cuts,
            {"order": ("Order", "d"), "names": ("Components", ""), "probability": ("Probability", ".3e")},
            terminal_rows=10,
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
                sides,
                {"function": ("Function", ""), "case": ("Scheme", ""), **FUZZY, "unreliability": ("Fails", _small)},
            ),
        )
    return Summary(f"Protection scheme {result.case}", _lead(result), blocks)
