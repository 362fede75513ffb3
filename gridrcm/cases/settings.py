"""A case's settings, each checked when it is asked for."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from gridrcm.cases.numerals import decimal_marks, parse_number
from gridrcm.errors import InputError, check_option, unknown
from gridrcm.messages import assume

FORMAT = 1
COMMON_KEYS = ("format", "title", "source", "assumed", "currency", "encoding")
TYPICAL_MONEY = {"currency": "10⁴ CNY", "lost_load_cost_per_mwh": 0.05, "labour_cost_per_hour": 0.012}


@dataclass(frozen=True)
class Settings:
    """Values by dotted key, such as `storm.speed_km_h`."""

    source: str = "case.toml"
    values: Mapping[str, Any] = field(default_factory=dict)

    def check_keys(self, *known: str) -> None:
        for key in self.values:
            if key not in (*COMMON_KEYS, *known):
                raise InputError(f"{self.source}: {unknown('key', key, (*COMMON_KEYS, *known))}")

    def text(self, key: str, default: str = "") -> str:
        return str(self.values.get(key, default))

    def number(self, key: str, override: float | None = None, **limits: float) -> float | None:
        """The override if there is one, else the stored value, else None."""
        if override is not None:
            check_option(key, override, whole=False, **limits)
            return float(override)
        if key not in self.values:
            return None
        return self._checked(key, self.values[key], limits)

    def numbers(self, key: str, **limits: float) -> tuple[float, ...]:
        stored = self.values.get(key, [])
        if isinstance(stored, str):
            items = stored.replace(";", " ").split()
        elif isinstance(stored, list):
            items = stored
        else:
            items = [stored]
        return tuple(self._checked(key, item, limits) for item in items)

    def words(self, key: str) -> list[str]:
        """A list, or one text with semicolons between its words, as a workbook's cell holds it."""
        stored = self.values.get(key, [])
        if not isinstance(stored, list | tuple):
            stored = str(stored).split(";")
        return [str(word).strip() for word in stored]

    def flag(self, key: str) -> bool:
        stored = self.text(key, "false").strip().lower()
        if stored not in ("true", "false", "yes", "no"):
            raise InputError(f"{self.source}, key '{key}': must be true or false, not '{stored}'")
        return stored in ("true", "yes")

    @property
    def timezone(self) -> ZoneInfo | None:
        """That of the case's dates which have no offset."""
        name = self.text("timezone").strip()
        if not name:
            return None
        try:
            return ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            cause = f"'{name}' is not an IANA time zone, such as Europe/Paris or Asia/Shanghai"
            raise InputError(f"{self.source}, key 'timezone': {cause}") from None

    def note_assumptions(self) -> None:
        stated = self.text("assumed")
        if stated:
            assume("the case's settings", stated.rstrip("."))

    def _checked(self, key: str, value: Any, limits: Mapping[str, float]) -> float:
        where = f"{self.source}, key '{key}':"
        if isinstance(value, str):
            marks = decimal_marks(v for v in self.values.values() if isinstance(v, str))
            if not marks and "," not in value:
                marks = {"."}
            try:
                value = parse_number(value.strip(), marks)
            except ValueError as error:
                raise InputError(f"{where} {error}") from None
        check_option(where, value, whole=False, **limits)
        return float(value)
