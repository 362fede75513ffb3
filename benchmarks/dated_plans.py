"""What plans with real outage lengths promise, and what they deliver as real jobs over many years.

The case is the RTS's 32 units on a copper plate, under the hourly load. A unit with w weeks of maintenance a year has
services of 0.75 w and overhauls of 2 w. The judge shares no code with the dated prices:

- Each unit's cycle starts at a random phase, and gives whole jobs of their true length, in days, over `YEARS` years.
- A job may start on any day within half an interval, and at most half a year, of its due day. The years form a circle.
- Jobs move in turn to their best day, on an exact convolution for each day, for `SWEEPS` sweeps.
- Outside its jobs, a unit is out for the forced hours that its plan gives it.

Own costs are the plan's yearly ones. Delivery is the mean over `PHASES` draws of the phases, shared by all plans.
"""

import numpy as np
import pandas as pd

import gridrcm
from gridrcm.cases.builtin import DATA
from gridrcm.readers.grid import read_grid

WEEKS_BY_MW = {12: 2, 20: 2, 50: 2, 76: 3, 100: 3, 155: 4, 197: 4, 350: 5, 400: 6}
YEARS, DAYS, PHASES, SWEEPS = 10, 364, 4, 4
LOST_LOAD_COSTS = (0.5, 5)


def units():
    table = pd.read_csv(DATA / "rts79" / "components.csv")
    table["mw"] = table["name"].str.extract(r"\((\d+) MW\)").astype(float)
    table = table.dropna(subset="mw")
    hours = 168 * table["mw"].map(WEEKS_BY_MW)
    return table.assign(c_hours=0.75 * hours, a_hours=2 * hours)


def jobs(table, days, ratios, phases):
    """Each job's unit, due day, length and freedom in days."""
    for k, (interval, ratio) in enumerate(zip(days * DAYS / 365, ratios, strict=True)):
        for number in range(int(YEARS * DAYS / interval + ratio) + 1):
            if 0 <= (due := (number - phases[k] * ratio) * interval) < YEARS * DAYS:
                hours = table["c_hours" if number % ratio else "a_hours"].iloc[k]
                yield k, int(due), round(hours / 24), int(min(interval, DAYS) / 2)


class Judge:
    def __init__(self, table, load_mw):
        self.table, self.mw = table, table["mw"].to_numpy(int)
        # A day's risk is an inner product with the distribution of lost MW, so it is taken in Fourier space.
        size = self.mw.sum() + 1 + self.mw.sum() % 2
        left = np.maximum(self.mw.sum() - np.arange(size), 0)
        short = np.array([np.maximum(day[:, None] - left, 0).sum(axis=0) for day in load_mw.reshape(DAYS, 24)])
        self.payoff = np.fft.rfft(short).conj() * np.where(np.arange(size // 2 + 1), 2, 1) / size
        self.lost = np.exp(-2j * np.pi * np.outer(self.mw, np.arange(size // 2 + 1)) / size)

    def eens(self, days, ratios, unavailability, seed):
        table, total = self.table, YEARS * DAYS
        planned = (table["a_hours"] + (ratios - 1) * table["c_hours"]).to_numpy() / (24 * days * ratios)
        forced = ((unavailability - planned) / (1 - planned))[:, None]
        in_service = 1 - forced + forced * self.lost
        taken, base = self.lost / in_service, in_service.prod(axis=0)
        risk = np.tile(self.payoff * base, (YEARS, 1))
        work = list(jobs(table, days, ratios, np.random.default_rng(seed).random(len(table))))
        work.sort(key=lambda job: (-self.mw[job[0]], -job[2]))
        is_out, placed = np.zeros((len(table), total), bool), {}
        for _ in range(SWEEPS):
            for j, (k, due, length, freedom) in enumerate(work):
                if j in placed:
                    risk[placed[j]] /= taken[k]
                    is_out[k, placed[j]] = False
                window = np.arange(due - freedom, due + freedom + length) % total
                parts = np.split(window, np.flatnonzero(np.diff(window) < 0) + 1)
                added = np.concatenate([(risk[part[0] : part[-1] + 1] @ (taken[k] - 1)).real for part in parts])
                start = np.convolve(added + 1e9 * is_out[k, window], np.ones(length), "valid").argmin()
                placed[j] = window[start : start + length]
                risk[placed[j]] *= taken[k]
                is_out[k, placed[j]] = True
        return risk.real.sum() / YEARS

    def of(self, rows, prefix=""):
        names = (
            "current_interval_days" if prefix else "c_interval_days",
            f"{prefix}cycle_ratio",
            f"{prefix}unavailability",
        )
        return np.array([self.eens(*(rows[name].to_numpy() for name in names), seed) for seed in range(PHASES)])


def main():
    table, grid = units(), read_grid("rts79", load_profile="rts79")
    judge, today, rows = Judge(table, grid.load_curve.hourly * grid.network.load_mw.sum()), None, []
    for price in LOST_LOAD_COSTS:
        for outages in ("scheduled", "random"):
            result = gridrcm.maintain(
                "rts79",
                table.drop(columns="mw"),
                load_profile="rts79",
                copper_plate=True,
                lost_load_cost=price,
                planned_outages=outages,
            )
            today = judge.of(result.components, "current_") if today is None else today
            saved = result.components["own_saving"].sum() + price * (today - judge.of(result.components))
            row = {
                "lost_load_cost": price,
                "planned_outages": outages,
                "today_mwh": result.baseline.eens_mwh,
                "judged_today_mwh": today.mean(),
                "promised": result.saving,
                "delivered": saved.mean(),
                "std_error": saved.std(ddof=1) / np.sqrt(PHASES),
            }
            rows.append(row)
            print(pd.DataFrame([row]).round(1).to_string(index=False, header=len(rows) == 1), flush=True)
    return pd.DataFrame(rows)


if __name__ == "__main__":
    main()
