"""A value in a JSON file, which knows its place there and says so when it is wrong."""

import json
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.errors import InputError, range_fault, unknown

MOST_LETTERS = 40  # of a wrong value, in a message


@dataclass(frozen=True)
class Entry:
    value: Any
    file: str
    keys: tuple[str, ...] = ()

    def error(self, cause: str) -> InputError:
        place = f", at {' > '.join(self.keys)}" if self.keys else ""
        return InputError(f"{self.file}{place}: {cause}")

    def __getitem__(self, key: str) -> "Entry":
        if key not in self.mapping():
            raise self.error(f"the key '{key}' is missing")
        return self._child(key, self.value[key])

    def mapping(self) -> dict[str, Any]:
        if not isinstance(self.value, dict):
            raise self._is_not("an object, in { }")
        return self.value

    def members(self) -> dict[str, "Entry"]:
        return {key: self._child(key, value) for key, value in self.mapping().items()}

    def items(self, count: int | None = None, meaning: str = "") -> list["Entry"]:
        if not isinstance(self.value, list):
            raise self._is_not("a list, in [ ]")
        if count is not None and len(self.value) != count:
            raise self.error(f"must be a list of {count:,} ({meaning}), not of {len(self.value):,}")
        return [self._child(f"value {place}", value) for place, value in enumerate(self.value, 1)]

    def number(self, **limits: float) -> float:
        """It may be written as a string."""
        try:
            number = float(self.value)
        except (TypeError, ValueError, OverflowError):
            raise self._is_not("a number") from None
        if isinstance(self.value, bool):
            raise self._is_not("a number")
        if fault := range_fault(number, **limits):
            raise self.error(fault)
        return number

    def whole(self, **limits: float) -> int:
        number = self.number(**limits)
        if number != math.floor(number):
            raise self._is_not("a whole number")
        return int(number)

    def numbers(self, count: int, meaning: str) -> Floats:
        return np.array([item.number() for item in self.items(count, meaning)])

    def one_of(self, what: str, known: dict[str, Any]) -> Any:
        """What the name here stands for."""
        if not isinstance(self.value, str):
            raise self._is_not("a name, in quotes")
        if self.value not in known:
            raise self.error(unknown(what, self.value, known))
        return known[self.value]

    def _child(self, key: str, value: Any) -> "Entry":
        return Entry(value, self.file, (*self.keys, key))

    def _is_not(self, wanted: str) -> InputError:
        shown = json.dumps(self.value)
        ending = "..." if len(shown) > MOST_LETTERS else ""
        return self.error(f"must be {wanted}, not {shown[:MOST_LETTERS]}{ending}")
