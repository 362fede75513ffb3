"""The report on a benchmark."""

import pandas as pd

from gridrcm.reports.proof import SCOPES
from gridrcm.reports.summary import Block, Columns, Summary, figure, summarise
from gridrcm.studies.bench import BenchResult
from gridrcm.studies.coverage import Coverage

COLUMNS: Columns = {
    "formulation": ("Formulation", ""),
    "solver": ("Solver", ""),
    "status": ("Status", ""),
    "objective": ("Objective", lambda value: figure(value, 8)),
    "gap": ("Gap to best", ".1e"),
    "proven_gap": ("Proven gap", ".1e"),
    "build_seconds": ("Build s", ".3f"),
    "solve_seconds": ("Solve s", ".3f"),
}


def coverage_of(runs: pd.DataFrame) -> Coverage | None:
    """The states that these runs' figures hold for. One sampled run is enough to limit a comparison."""
    named = [Coverage(covers) for covers in runs["covers"].dropna()]
    return Coverage.SAMPLE if Coverage.SAMPLE in named else next(iter(named), None)


def _claim(covers: Coverage | None) -> str:
    if covers is None:
        return "proven optimum"
    return f"{'proven ' if covers == Coverage.ALL_STATES else ''}optimum {SCOPES[covers]}"


@summarise.register
def _(result: BenchResult) -> Summary:
    lead, blocks = [], []
    for (name, variant, case), runs in result.runs.groupby(["problem", "variant", "case"], sort=False):
        problem = f"{name} ({variant})" if variant else name
        proven = runs[(runs["status"] == "optimal") & (runs["gap"] <= 1e-4)].sort_values("seconds")
        covers = coverage_of(runs)
        for best in proven.head(1).itertuples():
            lead.append(
                f"{problem} on {case}: the fastest {_claim(covers)} is {best.solver} ({best.formulation}), "
                f"in {best.seconds:.3f} s."
            )
        shared = [f"Shared by these runs: {seconds:.2f} s." for seconds in runs["shared_seconds"].head(1) if seconds]
        failures = [f"{run.solver or problem} failed: {run.message}." for run in runs.itertuples() if run.message]
        scope = [f"Statuses, objectives and gaps hold {SCOPES[covers]}."] if covers else []
        blocks.append(Block(f"{problem} on {case}", runs, COLUMNS, " ".join(scope + shared + failures)))
    machine, software = result.hardware, ", ".join(f"{name} {version}" for name, version in result.versions.items())
    return Summary("Benchmark", [*lead, f"On {machine['processor']}, {machine['cores']} cores; {software}."], blocks)
