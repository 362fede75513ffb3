"""Finding a result's report and plots without importing every study."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from gridrcm.errors import InputError, choose
from gridrcm.reports.assumptions import assumed, in_the_lead
from gridrcm.reports.summary import Summary, attachments, summarise
from gridrcm.reports.terms import terms_of
from gridrcm.studies.result import Result

OPENING_PLOTS = {"maintain": "plan", "bench": "profiles"}  # where it is not the default plot


def _subject(result: Result) -> str:
    """A subject has the same name among the studies, the reports and the plots."""
    if not isinstance(result, Result):
        raise InputError(f"expected the result of a study, not {type(result).__name__}")
    return type(result).__module__.split(".")[2]


def summary_of(result: Result) -> Summary:
    import_module(f"gridrcm.reports.{_subject(result)}")  # registers its summaries
    summary = summarise(result)
    blocks, notes = [block for block in summary.blocks if len(block.frame)], [*summary.notes, *result.notes]
    summary = replace(summary, lead=[*summary.lead, *in_the_lead(result.assumptions)])
    summary = replace(summary, blocks=blocks, assumed=assumed(result.assumptions), notes=notes)
    return replace(summary, terms=terms_of(summary))


def attachments_of(result: Result, folder: Path) -> dict[str, bytes]:
    import_module(f"gridrcm.reports.{_subject(result)}")
    return attachments(result, folder)


def _drawers(result: Result) -> dict[str, Callable[[Any], Any]]:
    return {
        draw.__name__: draw for draw in import_module(f"gridrcm.reports.plots.{_subject(result)}").PLOTS[result.study]
    }


def _drawn(draw: Callable[[Any], Any], result: Result) -> Any:
    from matplotlib import rc_context

    from gridrcm.reports.plots.canvas import style

    with rc_context(style()):
        return draw(result)


def all_plots(result: Result) -> Iterator[Any]:
    """The one that shows the answer comes first."""
    drawers = sorted(_drawers(result).items(), key=lambda each: each[0] != OPENING_PLOTS.get(result.study))
    return filter(None, (_drawn(draw, result) for _, draw in drawers))


def plot(result: Result, name: str | None = None) -> Any:
    """One of a result's plots, as a Matplotlib figure.

    Args:
        result: The result of any study.
        name: The plot's name. An unknown name gives an error that lists them. Default: the first plot.

    Example:
        >>> figure = gridrcm.plot(gridrcm.feeders("rbts-bus2"), "sections")
        >>> figure.savefig("sections.png")
        >>> figure.get_suptitle()
        'Sections whose faults lose the most energy (20 of 36)'
    """
    drawers = _drawers(result)
    name = choose("plot", name or next(iter(drawers)), drawers)
    if (drawn := _drawn(drawers[name], result)) is None:
        raise InputError(f"this result has nothing to show in the plot '{name}'")
    return drawn
