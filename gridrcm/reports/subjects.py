"""Finding a result's report without importing every study."""

from dataclasses import replace
from importlib import import_module

from gridrcm.reports.summary import Summary, summarise
from gridrcm.studies.result import Result


def _load_subject(result: Result) -> None:
    """A subject has the same name among the studies and the reports; importing its report registers it."""
    import_module(f"gridrcm.reports.{type(result).__module__.split('.')[2]}")


def summary_of(result: Result) -> Summary:
    _load_subject(result)
    summary = summarise(result)
    return replace(summary, notes=[*summary.notes, *result.notes])
