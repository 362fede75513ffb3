"""The report on a benchmark, with its comparison of methods as a LaTeX table."""

import math
from dataclasses import replace
from pathlib import Path

import pandas as pd

from gridrcm.reports.figures import count, figure
from gridrcm.reports.proof import SCOPES
from gridrcm.reports.summary import Block, Columns, Summary, attachments, summarise
from gridrcm.solvers.reliability.coverage import Coverage
from gridrcm.solvers.result import Status
from gridrcm.studies.bench import BenchResult
from gridrcm.studies.bench.comparison import CONTEST, SHIFT_SECONDS, TOLERANCE, contest_name, has_proven, run_name

COLUMNS: Columns = {
    "formulation": ("Formulation", ""),
    "solver": ("Solver", ""),
    "status": ("Status", ""),
    "objective": ("Objective", lambda value: figure(value, 8)),
    "gap": ("Gap to best", ".1e"),
    "proven_gap": ("Proven gap", ".1e"),
    "nodes": ("Nodes", ",.0f"),
    "build_seconds": ("Build s", ".3f"),
    "solve_seconds": ("Solve s", ".3f"),
}
SEED: Columns = {"seed": ("Seed", "d")}
METHOD: Columns = {"formulation": ("Formulation", ""), "solver": ("Solver", "")}
MEANS: Columns = {
    **METHOD,
    "instances": ("Instances", "d"),
    "found": ("Found", "d"),
    "reached": ("Reached", "d"),
    "reached_seconds": ("To reach, s", ".3f"),
    "proven": ("Proven", "d"),
    "proven_seconds": ("To prove, s", ".3f"),
    "mean_gap": ("Mean gap", ".1e"),
    "worst_gap": ("Worst gap", ".1e"),
}
FAILURES: Columns = {"case": ("Case", ""), **METHOD, "message": ("Cause", "")}
ENDINGS = {Status.NOT_APPLICABLE: "is not applicable", Status.TIME_LIMIT: "gave no answer"}
MOST_FAILURES_SAID = 3
MOST_CASES_SHOWN = 4  # more tables than this would bury the comparison; `runs` has them all
_ESCAPES = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    # A bracket or star that opens a row would be read as an argument of the line break before it.
    **{character: f"{{{character}}}" for character in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}
_HEADINGS = (
    "Formulation",
    "Solver",
    "Instances",
    "Found",
    "Reached",
    "To reach (s)",
    "Proven",
    "To prove (s)",
    r"Mean gap (\%)",
    r"Worst gap (\%)",
)


def scope_of(runs: pd.DataFrame) -> str:
    """The states that these runs' figures hold for. A suite can mix several kinds."""
    named = set(runs["covers"].dropna())
    return " or ".join(words for covers, words in SCOPES.items() if covers in named)


def is_limited(runs: pd.DataFrame) -> bool:
    return bool((runs["covers"].dropna() != Coverage.ALL_STATES).any())


def _claim(runs: pd.DataFrame) -> str:
    return f"{'' if is_limited(runs) else 'proven '}optimum {scope_of(runs)}".strip()


def _one_case(title: str, runs: pd.DataFrame) -> Block:
    scope, is_repeated = scope_of(runs), runs["repeat"].max() > 1
    shared = [f"Shared by these runs: {seconds:.2f} s." for seconds in runs["shared_seconds"].head(1) if seconds]
    failures = dict.fromkeys(
        f"{run.solver or title} {ENDINGS.get(run.status, 'failed')}: {run.message}."
        for run in runs.itertuples()
        if run.message
    )
    held = [f"Statuses, objectives and gaps hold {scope}."] if scope else []
    if runs["is_restricted"].any():
        held.append("A restricted run's status and bound hold only for the answers that its model has.")
    columns = {**SEED, **COLUMNS} if is_repeated else COLUMNS
    return Block(title, runs.assign(status=shown_statuses(runs)), columns, " ".join([*held, *shared, *failures]))


def shown_statuses(runs: pd.DataFrame) -> pd.Series:
    """No `optimal` stands alone where it proves less than it seems to."""
    statuses = runs["status"].astype(str)
    statuses = statuses.mask(runs["is_restricted"] & (statuses == Status.OPTIMAL), "optimal, restricted")
    return statuses.mask(runs["contradiction"] != "", "contradicted")


def _contradicted(runs: pd.DataFrame) -> list[str]:
    """The warnings say why."""
    wrong = runs[runs["contradiction"] != ""]
    if wrong.empty:
        return []
    names = ", ".join(dict.fromkeys(map(run_name, wrong["formulation"], wrong["solver"])))
    return [f"Contradicted, and counted as neither reached nor proven: {count(len(wrong), 'run')} of {names}."]


def _failed(runs: pd.DataFrame) -> pd.DataFrame:
    return runs[(runs["message"] != "") & (runs["status"] != Status.NOT_APPLICABLE)]


def _failures(runs: pd.DataFrame) -> list[str]:
    """One line for each method and cause."""
    failed = _failed(runs)
    lines = []
    for (formulation, solver, message), alike in failed.groupby(["formulation", "solver", "message"], sort=False):
        who = run_name(formulation, solver) if solver else alike["problem"].iloc[0]
        cases = alike["case"].unique()
        where = cases[0] if len(cases) == 1 else f"{len(cases)} cases"
        ending = ENDINGS.get(alike["status"].iloc[0], "failed")
        lines.append(f"{who} {ending} on {where}: {str(message).splitlines()[0].rstrip('.')}.")
    if (hidden := len(lines) - MOST_FAILURES_SAID) > 0:
        return [*lines[:MOST_FAILURES_SAID], f"... and {count(hidden, 'more failure')}."]
    return lines


def _fastest_proof(title: str, runs: pd.DataFrame) -> list[str]:
    proven = runs[has_proven(runs)].sort_values("seconds")
    return [
        f"{title}: the fastest {_claim(runs)} is {best.solver} ({best.formulation}), in {best.seconds:.3f} s."
        for best in proven.head(1).itertuples()
    ]


def _most_proofs(title: str, runs: pd.DataFrame, means: pd.DataFrame) -> str:
    best = means.sort_values(["proven", "proven_seconds"], ascending=[False, True]).iloc[0]
    if not best["proven"]:
        best = means.sort_values(["found", "mean_gap"], ascending=[False, True]).iloc[0]
        nearest = f" {best['solver']} ({best['formulation']}) leads, with a mean gap of {best['mean_gap']:.3%}."
        return f"{title}: no method proved an optimum on any instance.{nearest if best['found'] else ''}"
    return (
        f"{title}: {best['solver']} ({best['formulation']}) leads, with the {_claim(runs)} on "
        f"{best['proven']} of {best['instances']} instances, in a mean of {best['proven_seconds']:.3f} s."
    )


def _comparison(title: str, runs: pd.DataFrame, means: pd.DataFrame) -> Block:
    scope = scope_of(runs)
    caption = (
        f"Reached: within {TOLERANCE:.2%} of the best objective known. Means are geometric, shifted by "
        f"{SHIFT_SECONDS:g} s, and count a miss as the time limit. A method is judged on the instances that it takes, "
        "and its gaps on those where it found an answer."
    )
    held = f" Proofs and gaps hold {scope}." if scope else ""
    heading = f"{title} on {means['instances'].max()} instances (a miss counts as the time limit)"
    return Block(heading, means, MEANS, caption + held, is_key=True)


@summarise.register
def _(result: BenchResult) -> Summary:
    lead, blocks = [], []
    for (problem, variant), runs in result.runs.groupby(CONTEST, sort=False):
        name = contest_name(problem, variant)
        means = result.means[(result.means["problem"] == problem) & (result.means["variant"] == variant)]
        cases = [(f"{name} on {case}", own) for case, own in runs.groupby("case", sort=False)]
        if (means["instances"] > 1).any():
            lead.append(_most_proofs(name, runs, means))
            blocks.append(_comparison(name, runs, means))
        if len(cases) <= MOST_CASES_SHOWN:
            lead += [line for case in cases if runs["repeat"].max() == 1 for line in _fastest_proof(*case)]
            blocks += [replace(_one_case(*case), is_key=not (means["instances"] > 1).any()) for case in cases]
        elif len(failed := _failed(runs)):
            blocks.append(Block(f"{name}: runs that failed or were ended", failed, FAILURES, is_key=True))
    machine, software = result.hardware, ", ".join(f"{name} {version}" for name, version in result.versions.items())
    method = [f"On {machine['processor']}, {machine['cores']} cores; {software}."]
    method += [f"{name.capitalize()} of every run: {words}." for name, words in result.conditions.items()]
    lead = [*(lead or ["No run proved an optimum."]), *_contradicted(result.runs), *_failures(result.runs)]
    return Summary(
        "Benchmark, with warm starts" if result.options["warm"] else "Benchmark", lead, blocks, method=method
    )


@attachments.register
def _(result: BenchResult, folder: Path) -> dict[str, bytes]:
    return {"means.tex": _latex_table(result.means, result.options["time_limit"], result.conditions["start"]).encode()}


def escaped(text: str) -> str:
    return "".join(_ESCAPES.get(c, c) if c.isprintable() else " " for c in text)


def _latex_table(means: pd.DataFrame, time_limit: float, start: str) -> str:
    lines = [
        rf"% Needs \usepackage{{booktabs}}. Geometric means shifted by {SHIFT_SECONDS:g} s;"
        f" a miss counts as the limit of {time_limit:g} s. Gaps are over the answers found.",
        f"% Start: {start}.",
        r"\begin{tabular}{llrrrrrrrr}",
        r"\toprule",
        _line(*_HEADINGS),
    ]
    for (problem, variant), methods in means.groupby(CONTEST, sort=False):
        title = escaped(contest_name(problem, variant))
        lines += [
            r"\midrule",
            _line(rf"\multicolumn{{10}}{{l}}{{\emph{{{title}}}, $n = {methods['instances'].max()}$}}"),
        ]
        lines += [
            _line(
                *(escaped(row["formulation"]), escaped(row["solver"]), row["instances"], row["found"]),
                *(row["reached"], f"{row['reached_seconds']:.3f}", row["proven"], f"{row['proven_seconds']:.3f}"),
                *("--" if math.isnan(gap) else f"{100 * gap:.3f}" for gap in (row["mean_gap"], row["worst_gap"])),
            )
            for row in methods.to_dict("records")
        ]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def _line(*cells: object) -> str:
    return " & ".join(map(str, cells)) + r" \\"
