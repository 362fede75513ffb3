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
    signature = inspect.signature(function)
    meanings = dict(COMMON)
    parameters = []
    for parameter in signature.parameters.values():
        if parameter.kind is parameter.VAR_KEYWORD and get_args(parameter.annotation):
            for name, keyword in _keywords_behind(parameter).items():
                parameters.append(inspect.Parameter(name, parameter.KEYWORD_ONLY, default=keyword.default))
                meanings[name] = keyword.meaning
        else:
            # The types stay in __annotations__. Written out in full, they would bury the names.
            parameters.append(parameter.replace(annotation=parameter.empty))
    function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    _rewrite_arguments(function, parameters, meanings)


def _keywords_behind(options: inspect.Parameter) -> dict[str, Keyword]:
    """From `**options: Unpack[a TypedDict]`, whose keys are each `Annotated[a type, Keyword(...)]`."""
    (typed_dict,) = get_args(options.annotation)
    return {name: get_args(annotated)[1] for name, annotated in typed_dict.__annotations__.items()}


def _rewrite_arguments(
    function: Callable[..., Any], parameters: list[inspect.Parameter], meanings: dict[str, str]
) -> None:
    """Give the docstring's Args an entry for each parameter. Those that it has already come before `meanings`."""
    text = inspect.getdoc(function) or ""  # Python's -OO leaves no docstring
    section = _ARGUMENTS.search(text)
    if not section:
        return
    written = {name: " ".join(meaning.split()) for name, meaning in _ENTRY.findall(section[1])}
    meanings = meanings | written
    entries = "".join(_entry(parameter, meanings[parameter.name]) for parameter in parameters)
    start, end = section.span(1)
    function.__doc__ = text[:start] + entries + text[end:]


def _entry(parameter: inspect.Parameter, meaning: str) -> str:
    line = f"{parameter.name}: {meaning}"
    if parameter.default is not None and parameter.default is not parameter.empty:
        line += f" Default: {parameter.default!r}."
    return textwrap.fill(line, WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 8, break_on_hyphens=False) + "\n"
