"""Numbers, money and times as a reader would write them."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

DAYS_PER_MONTH = 365 / 12
TOO_THIN = (
    "That is only the part that is known exactly. The sample is too thin to say what the network adds, which may be "
    "far more. Give a longer --time-limit, or more --samples if you set them."
)
_POWERS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789")
_MULTIPLE = re.compile(
    r"[×x]?\s*(?:10(?P<raised>[¹²³⁴⁵⁶⁷⁸⁹])|(?:10\^|10\*\*|1[eE]\+?0?)(?P<power>[1-9])|1(?P<zeros>0{0,2}(?:[, ]?000)+))"
    r"(?![\d⁰¹²³⁴⁵⁶⁷⁸⁹.,])\s*(?P<name>[^\d\s].*)"
)


def figure(value: float, digits: int = 5) -> str:
    """A number to so many significant digits, with thousands marked and no exponent until it is tiny."""
    if value == 0 or not math.isfinite(value) or abs(value) < 1e-5:
        return f"{value + 0.0:.{min(digits, 3)}g}"
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"


def estimate(value: float, std_error: float, digits: int = 6) -> str:
    """A sampled figure with its standard error, rounded at that error's second digit."""
    if math.isnan(std_error):
        return "unknown"
    if std_error <= abs(value) * 10.0**-digits:
        return figure(value, digits)
    places = 1 - math.floor(math.log10(std_error))
    return f"{round(value, places) + 0.0:,.{max(places, 0)}f} ± {round(std_error, places):,.{max(places, 0)}f}"


def at_least(floor: float) -> str:
    """What stands for a figure whose sample is too thin."""
    return f"at least {rounded(floor, 3)}"


def estimates(values: Iterable[float], std_errors: Iterable[float], digits: int) -> list[str]:
    return [estimate(value, error, digits) for value, error in zip(values, std_errors, strict=True)]


def rounded(value: float, digits: int) -> str:
    """For a sentence: large numbers end in zeros, and small ones have none after the point."""
    text = figure(float(f"{value:.{digits}g}"), digits)
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def duration(days: float) -> str:
    """In the largest unit that keeps it within a tenth, so that a plan of whole months reads as one."""
    if math.isinf(days):
        return "never"
    months = days / DAYS_PER_MONTH
    if months >= 35.5:
        return f"{rounded(days / 365, 2) if days < 36_500 else f'{days / 365:,.0f}'} years"
    if months >= 5.5 or math.isclose(months, round(months), rel_tol=0.005):
        return count(round(months), "month")
    return count(round(days / 7), "week") if days >= 70 else count(round(days), "day")


def chance(probability: float) -> str:
    """As a percentage, with the odds where those are easier to picture."""
    if not 0 < probability < 0.1:
        return "over 99.9%" if 0.999 < probability < 1 else f"{rounded(100 * probability, 3)}%"
    odds = f"1 in {rounded(1 / probability, 2)}"
    return f"{rounded(100 * probability, 2)}% ({odds})" if probability >= 1e-5 else odds


@dataclass(frozen=True)
class Currency:
    """A case may count money in a multiple such as 10⁴ CNY. Reports multiply that out."""

    label: str
    name: str
    multiple: int = 1

    @classmethod
    def of(cls, label: str) -> Self:
        if not (found := _MULTIPLE.fullmatch(label.strip())):
            return cls(label, label)
        power = (
            found["zeros"].count("0") if found["zeros"] else int((found["raised"] or found["power"]).translate(_POWERS))
        )
        return cls(label, found["name"], 10**power)

    @property
    def yearly(self) -> str:
        return f"{self.name} a year".lstrip()

    @property
    def notes(self) -> list[str]:
        said = f"Money is shown in {self.name}. Options, JSON and CSV files are in the case's unit, {self.label}."
        return [said] * (self.multiple != 1)

    def heading(self, words: str) -> str:
        return f"{words}, {self.name}" if self.name else words

    def cell(self, value: float, std_error: float = 0.0, digits: int = 5) -> str:
        """The number alone, for a table or a chart that names the currency."""
        return estimate(value * self.multiple, std_error * self.multiple, digits)

    def number(self, value: float, std_error: float = 0.0, digits: int = 4) -> str:
        text = self.cell(value, std_error, digits)
        return text if "±" in text or math.isnan(std_error) else rounded(value * self.multiple, digits)

    def amount(self, value: float, std_error: float = 0.0, digits: int = 4) -> str:
        return f"{self.number(value, std_error, digits)} {'× ' * self.name[:1].isdigit()}{self.name}".rstrip()
