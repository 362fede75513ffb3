"""A group's partial outages, as one derated state of each of its units."""

import numpy as np
import pandas as pd

from gridrcm.units import HOURS_PER_YEAR

# A unit that is derated all the time still needs a probability below 1.
MOST_LIKELY = 0.999999


def deratings(groups: pd.DataFrame) -> pd.DataFrame:
    """The probability is 0 where the log could have shown a derating and has none, and NaN where it cannot tell."""
    count = groups["partial_outages"].astype(float)
    hours = groups["partial_hours"].astype(float)
    equivalent = groups["partial_equivalent_hours"].astype(float)
    # The state is independent of the unit's full outages, so their hours are no part of its exposure.
    full_outage_hours = groups["equivalent_hours"] - equivalent
    exposed = groups["exposure_years"] * HOURS_PER_YEAR - full_outage_hours
    probability = (hours / np.maximum(exposed, hours)).clip(upper=MOST_LIKELY)
    is_untimed = (count > 0) & (hours == 0)
    return pd.DataFrame(
        {
            "derated_probability": probability.mask(is_untimed),
            "derated_share": (equivalent / hours).clip(upper=1),
            "derated_hours": (hours / count).where((count > 0) & ~is_untimed),
        }
    )
