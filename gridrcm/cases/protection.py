"""A protection scheme: components, and the paths through them that deliver each function."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class Path:
    """`members` are positions in the scheme's components."""

    name: str
    function: str
    members: tuple[int, ...]


@dataclass(frozen=True)
class Scheme:
    name: str
    components: pd.DataFrame
    paths: list[Path]
    paths_are_derived: bool
