"""The ageing curve that a case states or implies, and each line's factor from it."""

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.cases.radial.typhoon_settings import AGEING
from gridrcm.cases.typhoon.case import TyphoonCase
from gridrcm.errors import InputError, check_option
from gridrcm.messages import note
from gridrcm.models.typhoon.ageing import Bathtub, fit_bathtub


def age_factors(case: TyphoonCase, age_years: float | None) -> tuple[Bathtub | None, Floats]:
    check_option("age_years", age_years, above=0, most=200)
    ages, history = case.lines.frame["age_years"].fillna(age_years or np.nan).to_numpy(float), case.failures_by_age
    stated = {name: case.values.given(f"ageing.{name}") for name in AGEING}
    bathtub = None
    if any(stated[name] is not None for name in ("a1", "beta1", "a2", "beta2")):
        if history is not None:
            raise InputError("give either the ageing curve in case.toml or a failures_by_age table to fit it to")
        bathtub = Bathtub(*(case.values.get(f"ageing.{name}") for name in AGEING))
        if bathtub.infant_years > bathtub.wear_out_years:
            raise InputError(f"{case.values.where('ageing.infant_years')}: is above ageing.wear_out_years")
    elif history is not None:
        rates = history.frame["failures"] / history.frame["poles"].fillna(1)
        bathtub = fit_bathtub(
            history.frame["age_years"].to_numpy(), rates.to_numpy(), stated["infant_years"], stated["wear_out_years"]
        )
        if bathtub is None:
            raise InputError(
                f"{history.source}: a bathtub needs two ages at each end, and failures at an age between them"
            )
    if bathtub is None and not np.isnan(ages).all():
        raise InputError(
            "the lines have ages, but there is no ageing curve; add a failures_by_age table, or [ageing] in case.toml"
        )
    if unknown := int(np.isnan(ages).sum()):
        note(f"{unknown} of {len(ages)} overhead lines have no age, so their age factor is 1.")
    return bathtub, bathtub.factor(ages) if bathtub else np.ones(len(ages))
