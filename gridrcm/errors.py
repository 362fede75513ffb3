"""The two failures a user can meet, and helpers that word them."""

import difflib
import itertools
import math
from collections.abc import Collection, Iterable
from typing import Any

MOST_FAULTS_SHOWN = 20


class InputError(ValueError):
    """The input cannot be used as given. The command line exits with 2.

    Example:
        >>> gridrcm.feeders("rbts-bus2", seeds=1)
        Traceback (most recent call last):
        gridrcm.errors.InputError: unknown option 'seeds'...
    """


class NoSolutionError(RuntimeError):
    """The problem is infeasible, or no solution was found. The command line exits with 1.

    Example:
        >>> gridrcm.maintain("rbts", budget=1, copper_plate=True)
        Traceback (most recent call last):
        gridrcm.errors.NoSolutionError: ...budget...
    """


def cell_error(source: str, row: int, column: str, cause: str) -> InputError:
    return InputError(f"{source}, row {row}, column '{column}': {cause}")


def all_at_once(faults: Iterable[InputError], count: int) -> InputError:
    """One error for `count` faults, with a line for each of the first few. Only those are taken from `faults`."""
    lines = [str(fault) for fault in itertools.islice(faults, MOST_FAULTS_SHOWN)]
    if count > len(lines):
        lines.append(f"and {count - len(lines):,} more")
    return InputError("\n".join(lines))


def closest(word: str, known: Iterable[str], cutoff: float = 0.7) -> str | None:
    """The known word that `word` most likely misspells."""
    by_lower_case = {name.lower(): name for name in known}
    matches = difflib.get_close_matches(word.lower(), by_lower_case, n=1, cutoff=cutoff)
    return by_lower_case[matches[0]] if matches else None


def listing(names: Iterable[object], most: int = 8) -> str:
    """Names joined by commas, with a count in place of a long tail."""
    words = [str(name) for name in names]
    rest = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def unknown(what: str, word: str, known: Iterable[str]) -> str:
    """The sentence for a name that is not among the known ones."""
    names = list(known)
    guess = closest(word, names)
    hint = f"did you mean '{guess}'?" if guess else f"known: {listing(names, 14)}"
    return f"unknown {what} '{word}'; {hint}"


def choose(what: str, word: str, known: Iterable[str]) -> str:
    """The known name that `word` spells, in any letter case."""
    names = list(known)
    for name in names:
        if name.casefold() == str(word).strip().casefold():
            return name
    raise InputError(unknown(what, word, names))


def check_names(options: Iterable[str], known: Collection[str]) -> None:
    """Refuse a keyword that a study does not take."""
    for name in options:
        if name not in known:
            raise InputError(unknown("option", name, known))


def range_fault(
    value: float,
    *,
    least: float | None = None,
    above: float | None = None,
    most: float | None = None,
    below: float | None = None,
) -> str | None:
    """Why a number is outside its range, or None if it is inside."""
    if not math.isfinite(value):
        return f"must be a finite number, not {value}"
    if least is not None and value < least:
        return f"must not be negative, but is {value:g}" if least == 0 else f"must be at least {least:g}, not {value:g}"
    if above is not None and value <= above:
        return f"must be above {above:g}, not {value:g}"
    if most is not None and value > most:
        return f"must be at most {most:g}, not {value:g}"
    if below is not None and value >= below:
        return f"must be below {below:g}, not {value:g}"
    return None


def check_option(name: str, value: Any, *, whole: bool = False, **limits: float | None) -> None:
    """Refuse a numeric option outside its range. None stands for an option left out."""
    if value is None:
        return
    if isinstance(value, str | bool) or not hasattr(value, "__float__"):
        raise InputError(f"{name} must be a number, not {value!r}")
    if fault := range_fault(value, **limits):
        raise InputError(f"{name} {fault}")
    if whole and not hasattr(value, "__index__"):
        raise InputError(f"{name} must be a whole number, not {value!r}")
