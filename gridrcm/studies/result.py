"""What every study's result has in common."""

import functools
import html
import inspect
import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any, ClassVar, ParamSpec, TypeVar

import numpy as np
import pandas as pd

from gridrcm.messages import Assumption, collect
from gridrcm.readers.tables.decoding import one_study
from gridrcm.studies.keywords import spell_out

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result", bound="Result")
MOST_RECORDED = 100  # a longer list among the options is named, not copied
SHARED_ATTRIBUTES = """
    case: The case's name.
    assumptions: The defaults that the answer rests on, each with a name, a value and components.
    notes: How the input was taken.
    warnings: Why to doubt the answer.
    options: The keywords that the study ran with."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """Each study's result ends its list of attributes with SHARED_ATTRIBUTES."""

    study: ClassVar[str]
    case: str
    assumptions: tuple[Assumption, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    options: Mapping[str, Any] = field(default_factory=dict)

    def __init_subclass__(cls) -> None:
        start, example, end = inspect.cleandoc(cls.__doc__ or "").partition("\n\nExample:")
        cls.__doc__ = start + SHARED_ATTRIBUTES + example + end

    def _public(self) -> dict[str, Any]:
        """The public fields: `case`, then the study's own, then the others that all results share."""
        shared = [each.name for each in fields(Result) if each.name != "case"]
        public = [each.name for each in fields(self) if not each.name.startswith("_")]
        own = [name for name in public if name not in shared]
        return {name: getattr(self, name) for name in own + shared}

    def to_dict(self) -> dict[str, Any]:
        """The result as plain JSON values, with None for anything undefined."""
        return {"study": self.study} | plain(self._public())

    def tables(self) -> dict[str, pd.DataFrame]:
        """The result's tables, by name."""
        return {name: value for name, value in self._public().items() if isinstance(value, pd.DataFrame)}

    def _figures(self) -> dict[str, Any]:
        skipped = (*self.tables(), "options")
        return {
            name: plain(value)
            for name, value in self._public().items()
            if name not in skipped and value not in (None, ())
        }

    def __repr__(self) -> str:
        lines = [f"  {name}: {_short(value)}" for name, value in self._figures().items()]
        for name, table in self.tables().items():
            lines.append(f"  {name}: table of {len(table)} rows")
        return "\n".join([type(self).__name__, *lines])

    def _repr_html_(self) -> str:
        figures = "".join(
            f"<tr><th>{name}</th><td style='text-align:left'>{html.escape(_short(value))}</td></tr>"
            for name, value in self._figures().items()
        )
        tables = "".join(
            f"<h4>{name}</h4>{table.to_html(index=False, max_rows=24, na_rep='')}"
            for name, table in self.tables().items()
        )
        # The classes keep a notebook's MathJax away from names such as $a$.
        body = f"<h3>{type(self).__name__}</h3><table>{figures}</table>{tables}"
        return f"<div class='tex2jax_ignore mathjax_ignore'>{body}</div>"


def _short(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(_short_item(key, item) for key, item in value.items())
    if isinstance(value, list):
        return " ".join(map(_short, value))
    if isinstance(value, float):
        return f"{value:.6g}"
    return str(value)


def _short_item(key: str, value: Any) -> str:
    if isinstance(value, dict):
        return f"{key} = ({_short(value)})"
    return f"{key} = {_short(value)}"


def plain(value: Any) -> Any:
    """As JSON can hold it. What has no such form is given by its type's name."""
    if isinstance(value, str):
        return str(value)
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if value is None or value is pd.NA:
        return None
    if isinstance(value, int):
        return value
    if isinstance(value, np.generic | np.ndarray):
        return plain(value.tolist())
    if isinstance(value, pd.DataFrame):
        columns = [map(plain, column.tolist()) for _, column in value.items()]
        names = [str(name) for name in value.columns]
        return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]
    if is_dataclass(value):
        return {each.name: plain(getattr(value, each.name)) for each in fields(value)}
    if isinstance(value, Mapping | pd.Series):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return f"<{type(value).__name__}>"


def study(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Attach to a study's result the options that it ran with and all that was said on the way."""
    signature = inspect.signature(function)

    @functools.wraps(function)
    def run(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        with collect() as said, one_study():
            result = function(*args, **kwargs)
        call = signature.bind(*args, **kwargs)
        call.apply_defaults()
        given = dict(call.arguments)
        for name, parameter in signature.parameters.items():
            if parameter.kind is parameter.VAR_KEYWORD:
                given |= given.pop(name)
        given.update(result.options)
        options = {name: _recorded(value) for name, value in given.items()}
        return replace(
            result,
            assumptions=tuple(said.assumptions),
            notes=tuple(said.notes),
            warnings=tuple(said.warnings),
            options=options,
        )

    spell_out(run)
    return run


def _recorded(option: Any) -> Any:
    """Tables and networks passed in memory are named, not copied."""
    holds_tables = isinstance(option, Mapping) and any(isinstance(item, pd.DataFrame) for item in option.values())
    is_long = isinstance(option, list | tuple | np.ndarray | pd.Series) and len(option) > MOST_RECORDED
    if holds_tables or is_long or isinstance(option, pd.DataFrame):
        return f"<{type(option).__name__}>"
    return plain(option)
