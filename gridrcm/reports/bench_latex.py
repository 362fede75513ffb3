"""A benchmark's comparison of methods as a LaTeX table."""

import math

import pandas as pd

from gridrcm.studies.bench.comparison import CONTEST, SHIFT_SECONDS, contest_name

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
_HEADINGS = ("Formulation", "Solver", "Found", "Reached", "Mean (s)", "Proven", "Mean (s)", r"Worst gap (\%)")


def escaped(text: str) -> str:
    return "".join(_ESCAPES.get(c, c) if c.isprintable() else " " for c in text)


def latex_table(means: pd.DataFrame, time_limit: float) -> str:
    lines = [
        rf"% Needs \usepackage{{booktabs}}. Geometric means shifted by {SHIFT_SECONDS:g} s;"
        f" a miss counts as the limit of {time_limit:g} s.",
        r"\begin{tabular}{llrrrrrr}",
        r"\toprule",
        _line(*_HEADINGS),
    ]
    for (problem, variant), methods in means.groupby(CONTEST, sort=False):
        title = escaped(contest_name(problem, variant))
        lines += [
            r"\midrule",
            _line(rf"\multicolumn{{8}}{{l}}{{\emph{{{title}}}, $n = {methods['instances'].max()}$}}"),
        ]
        lines += [
            _line(
                *(escaped(row["formulation"]), escaped(row["solver"]), row["found"]),
                *(row["reached"], f"{row['reached_seconds']:.3f}", row["proven"], f"{row['proven_seconds']:.3f}"),
                "--" if math.isnan(row["worst_gap"]) else f"{100 * row['worst_gap']:.3f}",
            )
            for row in methods.to_dict("records")
        ]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def _line(*cells: object) -> str:
    return " & ".join(map(str, cells)) + r" \\"
