"""The assets that may be replaced."""

from dataclasses import dataclass

from gridrcm.arrays import Floats, Ints


@dataclass(frozen=True)
class Fleet:
    """In the order of the assets' names. `beta` and `scale_years` are assets by equally likely draws.

    `rows` are their places in the table that they came from.
    """

    names: list[str]
    groups: list[str]
    rows: Ints
    age_years: Floats
    health_factor: Floats
    beta: Floats
    scale_years: Floats
    replacement_cost: Floats
    failure_cost: Floats

    def __len__(self) -> int:
        return len(self.names)

    @property
    def draws(self) -> int:
        return self.beta.shape[1]
