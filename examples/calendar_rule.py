"""Add a rule to the calendar's model: one crane opens every unit, so their jobs start at least three weeks apart."""

import pandas as pd
import pyomo.environ as pyo

import gridrcm

WEEKS_APART = 3


def with_one_crane(data):
    model = gridrcm.formulation("schedule", "patterns")(data)

    def one_start(model, week):
        # start[j, s] is 1 if data.case.jobs[j] starts in period s. It exists only within the job's window.
        starting = [start for (_, s), start in model.start.items() if week <= s < week + WEEKS_APART]
        return sum(starting) <= 1 if starting else pyo.Constraint.Skip

    model.crane = pyo.Constraint(range(data.case.horizon.periods), rule=one_start)
    return model


gridrcm.register_formulation("schedule", "one-crane", with_one_crane)
units = ["G1", "G2", "G3", "G4"]
jobs = pd.DataFrame({"job": units, "component": units, "duration_days": 14})
options = {"start": "2029-01-01", "days": 140, "period": "week", "load_profile": "rts79", "copper_plate": True}
free = gridrcm.schedule("rbts", jobs=jobs, **options)
result = gridrcm.schedule("rbts", jobs=jobs, formulation="one-crane", **options)

print(result.jobs.sort_values("start")[["job", "start"]].to_string(index=False))
print(f"The rule adds {result.eens_mwh - free.eens_mwh:.2f} MWh to an EENS of {free.eens_mwh:.2f} MWh")
