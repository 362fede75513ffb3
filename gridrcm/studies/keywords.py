"""Showing every keyword of a study to `help` and to a notebook, those behind its **options too."""

import inspect
import re
import textwrap
from collections.abc import Callable
from typing import Any, NamedTuple, get_args

WIDTH = 100
_ARGUMENTS = re.compile(r"^Args:\n((?:    .*\n)+)", re.MULTILINE)
_ENTRY = re.compile(r"^    (\w+): (.*\n(?:        .*\n)*)", re.MULTILINE)
# These mean the same in each study that leaves them out of its docstring.
COMMON = {
    "grid": "A built-in name, a case folder, a network file or a pandapower net.",
    "components": "The table of things that can fail, as a file or a DataFrame. Default: the case's. "
    "A network that is not in a case needs it.",
    "time_limit": "Seconds for the whole study.",
}


class Keyword(NamedTuple):
    """Annotates a key of the TypedDict behind **options. Where the default is None, `meaning` says what that does."""

    meaning: str
    default: Any = None


def spell_out(function: Callable[..., Any]) -> None:
    """Put each key of **options in the function's signature, and every argument with its default in its docstring."""
    signature, meanings = inspect.signature(function), dict(COMMON)
    # The types stay in __annotations__. Written out in full, they would bury the names.
    own = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    listed = [
        each for each in signature.parameters.values() if each.kind is each.VAR_KEYWORD and get_args(each.annotation)
    ]
    parameters = [each for each in own if each.kind is not each.VAR_KEYWORD or not listed]
    for options in listed:
        for name, annotated in get_args(options.annotation)[0].__annotations__.items():
            keyword = get_args(annotated)[1]
            parameters.append(inspect.Parameter(name, options.KEYWORD_ONLY, default=keyword.default))
            meanings[name] = keyword.meaning
    function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    # Python's -OO leaves no docstring.
    if section := _ARGUMENTS.search(text := inspect.getdoc(function) or ""):
        meanings |= {name: " ".join(meaning.split()) for name, meaning in _ENTRY.findall(section[1])}
        entries = "".join(_entry(each, meanings[each.name]) for each in parameters)
        function.__doc__ = text[: section.start(1)] + entries + text[section.end(1) :]


def _entry(parameter: inspect.Parameter, meaning: str) -> str:
    has_value = parameter.default is not None and parameter.default is not parameter.empty
    line = f"{parameter.name}: {meaning}" + f" Default: {parameter.default!r}." * has_value
    return textwrap.fill(line, WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 8, break_on_hyphens=False) + "\n"
