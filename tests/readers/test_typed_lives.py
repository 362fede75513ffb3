"""Typed lives and ages, in a plain register and in a grid's components table."""

import datetime

import numpy as np
import pandas as pd
import pytest
from scipy.stats import weibull_min

from gridrcm import InputError
from gridrcm.readers.lives import LIFE_COLUMNS, read_lives
from gridrcm.readers.tables import read_table, text

DAY = datetime.date(2030, 1, 1)


def lives_of(source, day=DAY):
    table = read_table(source, "assets", [*map(text, ("asset", "group", "name")), *LIFE_COLUMNS], others="ignore")
    return read_lives(table, source, day)


def register(**columns):
    return pd.DataFrame({"asset": ["A"], "life_beta": 3.5, "life_scale_years": 80, **columns})


def test_an_age_is_typed_or_follows_from_a_date_or_a_year():
    table = pd.DataFrame(
        {
            "asset": list("ABCDE"),
            "commissioned": ["2029-01-01", "2028", "", "2030", "not known"],
            "age_years": [None, None, 60, None, None],
            "life_beta": [3.5, 3.5, 3.5, 0.8, None],
            "life_scale_years": [80, 80, 80, 80, None],
            "health_factor": [None, None, 2, None, None],
        }
    )
    lives = lives_of(table)
    assert lives.has_life.tolist() == [True, True, True, True, False]
    assert lives.age_years[:4] == pytest.approx([1, 1.5, 60, 0], abs=0.01)
    assert lives.beta.shape == lives.scale_years.shape == (5, 1)
    life = weibull_min(3.5, scale=80)
    assert lives.rates()[2] == pytest.approx(2 * life.pdf(60) / life.sf(60))
    assert np.isfinite(lives.rates()).tolist() == lives.has_life.tolist()


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"commissioned": "2030-01-02"}, "'commissioned': 2030-01-02 is after 2030-01-01"),
        ({"commissioned": 2031}, "'commissioned': 2031 is after"),
        ({"commissioned": "soon"}, "'commissioned': 'soon' is not a date"),
        ({"age_years": 5, "life_scale_years": None}, "'life_scale_years': is blank, and life_beta is given"),
        ({"age_years": 5, "life_beta": None}, "'life_beta': is blank"),
        ({}, "'commissioned': is blank, and a life needs an age"),
        ({"commissioned": 1990, "age_years": 20}, "'age_years': 20 is not the age on 2030-01-01"),
    ],
)
def test_a_life_that_cannot_be_used_is_refused(columns, message):
    with pytest.raises(InputError, match=f"row 1, column {message}"):
        lives_of(register(**columns))
