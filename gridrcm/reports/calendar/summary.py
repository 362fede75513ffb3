"""What the report says of an outage calendar."""

import math

import pandas as pd

from gridrcm.errors import listing
from gridrcm.reports.calendar.security import verdict, violations
from gridrcm.reports.figures import TOO_THIN, Currency, at_least, count, estimate, estimates, figure
from gridrcm.reports.names import with_names
from gridrcm.reports.summary import DATE, STATUS_WORDS, Block, Columns, Format, Summary, summarise
from gridrcm.solvers.result import Status
from gridrcm.studies.calendar.result import CalendarFigures, ScheduleResult

RESERVE_UNIT = "MW²"
CLEAR_ERRORS = 2  # a difference within so many standard errors may be chance


@summarise.register
def _(result: ScheduleResult) -> Summary:
    periods = result.periods
    last_day = pd.Timestamp(periods["start"].iloc[-1]) + pd.Timedelta(days=result.period_days - 1)
    lead = _evaluated(result) if result.status == Status.EVALUATED else _chosen(result)
    has_passed = result.security is None or result.security.verdict == "passes"
    lead = [*lead, *verdict(result)] if has_passed else [*verdict(result), *lead]
    if len(shedding := result.unavoidable):
        lead.append(
            f"{count(len(shedding), 'job')} will shed load on any date, even with nothing else out: "
            f"{listing(shedding['job'], 5)}."
        )
    method = [] if result.status == Status.EVALUATED else [_proof(result)]
    if result.sampled_states:
        method.append(f"The network's part is measured on {result.sampled_states:,} sampled states.")
    blocks = [
        violations(result),
        _broken(result),
        _comparison(result),
        _jobs(result),
        *_work(result),
        _riskiest(result),
        _unavoidable(result),
    ]
    return Summary(
        f"Outage calendar for {result.case}, {periods['start'].iloc[0]} to {last_day.date()}",
        lead,
        blocks,
        Currency.of(result.currency).notes if result.lateness_cost is not None or "cost" in result.jobs else [],
        method,
    )


def _eens(figures: ScheduleResult | CalendarFigures) -> str:
    if isinstance(figures, ScheduleResult) and figures.eens_floor_mwh is not None:
        return at_least(figures.eens_floor_mwh)
    return estimate(figures.eens_mwh, figures.eens_std_error, 5)


def _if_thin(result: ScheduleResult) -> list[str]:
    return [] if result.eens_floor_mwh is None else [TOO_THIN]


def _evaluated(result: ScheduleResult) -> list[str]:
    if result.jobs.empty:
        return [f"With no jobs, EENS is {_eens(result)} MWh.", *_if_thin(result)]
    broken = len(result.broken_rules)
    rules = f"breaks {count(broken, 'rule')}" if broken else "keeps its windows, crews and exclusions"
    lead = [f"Your calendar of {count(len(result.jobs), 'job')} has an EENS of {_eens(result)} MWh, and {rules}."]
    lead += _if_thin(result)
    if result.objective_unit == RESERVE_UNIT:
        lead.insert(0, f"The squared reserves add up to {result.objective:,.0f} {RESERVE_UNIT}.")
    return [*lead, f"It was {STATUS_WORDS[result.status]}."]


def _chosen(result: ScheduleResult) -> list[str]:
    opening = f"The calendar of {count(len(result.jobs), 'job')} has an EENS of {_eens(result)} MWh"
    if result.eens_floor_mwh is not None:
        lead = [f"{opening}.", TOO_THIN]
    elif result.without_jobs:
        added = estimate(result.eens_mwh - result.without_jobs.eens_mwh, result.eens_added_std_error or 0, 4)
        lead = [f"{opening}. The jobs add {added} MWh to that of the same days with no job."]
    elif result.jobs["start"].equals(result.jobs["obvious_start"]):
        lead = [f"{opening}. It is the due-date calendar."]
    else:
        lead = [f"{opening}. That is {_against_due_dates(result)}.", *_money_saved(result)]
    if result.objective_unit == RESERVE_UNIT:
        against = (
            "" if result.without_jobs else f", against the due-date calendar's {figure(result.obvious.objective, 6)}"
        )
        lead.insert(0, f"The squared reserves add up to {figure(result.objective, 6)} {RESERVE_UNIT}{against}.")
    if (broken := result.obvious.broken_rules) and not result.without_jobs:
        lead.append(f"The due-date calendar breaks {count(broken, 'rule')}, so it could not be carried out.")
    if broken := len(result.broken_rules):
        lead.append(f"This calendar breaks {count(broken, 'rule')}, listed below.")
    if result.added_term is not None:
        lead.append(
            f"Your formulation adds {figure(result.added_term, 6)} to the objective, which was minimised with it."
        )
    return [*lead, _sureness(result)]


def _sureness(result: ScheduleResult) -> str:
    if result.status == Status.OPTIMAL:
        return f"It is proven optimal, by a bound that holds for {result.bound_covers}."
    said = "It is the best calendar found, but is not proven to be the best."
    if result.remaining_saving is None or result.eens_floor_mwh is not None or not result.objective:
        return said
    share = result.remaining_saving / result.objective
    more = f"about {share:.1%}" if share >= 1e-3 else "under 0.1%"
    return f"{said} On fresh states, moving jobs again could save {more}."


def _against_due_dates(result: ScheduleResult) -> str:
    obvious, error = result.obvious.eens_mwh, result.eens_saved_std_error
    if math.isclose(obvious, result.eens_mwh) and not error:
        return "the same as the due-date calendar"
    saved = obvious - result.eens_mwh
    share = f" ({abs(saved) / obvious:.1%})" if obvious else ""
    caveat = ", which is within the sampling error" if abs(saved) < CLEAR_ERRORS * error else ""
    amount = f"{estimate(abs(saved), error, 4)} MWh{share}"
    return f"{amount} {'more' if saved < 0 else 'less'} than the due-date calendar{caveat}"


def _counts_money(result: ScheduleResult) -> bool:
    return result.lateness_cost is not None and result.objective_unit != RESERVE_UNIT


def _voll(result: ScheduleResult) -> float:
    """The value of lost load: what one MWh adds to an objective in money."""
    worst = result if result.eens_mwh > result.obvious.eens_mwh else result.obvious
    added = (result.added_term or 0) if worst is result else 0
    return (worst.objective - added - (worst.lateness_cost or 0)) / worst.eens_mwh if worst.eens_mwh else 0.0


def _money_saved(result: ScheduleResult) -> list[str]:
    if not _counts_money(result):
        return []
    saved = result.obvious.objective - result.objective
    amount = Currency.of(result.currency).amount(abs(saved), _voll(result) * result.eens_saved_std_error)
    change = "less" if saved >= 0 else "more"
    if saved < 0 and result.options.get("security") == "keep":
        change += ", since the rules and the N-1 test come first"
    return [f"With the cost of moving jobs from their due dates, it costs {amount} {change}."]


def _proof(result: ScheduleResult) -> str:
    how = f"Formulation {result.formulation}, solved by {result.solver}" if result.formulation else "Found by annealing"
    verdict = f"{how}: {STATUS_WORDS[result.status]}."
    if result.lower_bound is None:
        return f"{verdict} There is no bound."
    gap = "" if result.gap is None or not math.isfinite(result.gap) else f" (gap {result.gap:.2%})"
    bound = f"{figure(result.lower_bound, 6)} {result.objective_unit}"
    if _counts_money(result):
        bound = Currency.of(result.currency).amount(result.lower_bound, digits=6)
    return f"{verdict} The lower bound of {bound}{gap} holds for {result.bound_covers}."


def _figures(result: ScheduleResult, figures: ScheduleResult | CalendarFigures, broken: int) -> dict[str, str]:
    rows = {"EENS, MWh": _eens(figures), "LOLE, h": estimate(figures.lole_hours, figures.lole_std_error, 4)}
    is_thin = result.eens_floor_mwh is not None
    if is_thin:
        rows = {"EENS, MWh": _eens(result) if figures is result else "unknown"}
    currency = Currency.of(result.currency)
    if figures.lateness_cost is not None:
        rows[currency.heading("Cost of moving jobs")] = currency.cell(figures.lateness_cost, digits=4)
    if _counts_money(result) and not is_thin:
        error = _voll(result) * figures.eens_std_error
        rows[currency.heading("Moving jobs and lost load")] = currency.cell(figures.objective, error)
    if result.objective_unit == RESERVE_UNIT:
        rows[f"Sum of squared reserves, {RESERVE_UNIT}"] = figure(figures.objective, 6)
    return rows | {"Rules broken": f"{broken:,}"}


def _comparison(result: ScheduleResult) -> Block:
    other = result.without_jobs or result.obvious
    frame = pd.DataFrame(
        {
            "obvious": _figures(result, other, other.broken_rules),
            "ours": _figures(result, result, len(result.broken_rules)),
        }
    ).reset_index(names="figure")
    span: Columns = {"figure": (f"Over {count(len(result.periods) * result.period_days, 'day')}", "")}
    if result.status == Status.EVALUATED:
        return Block("Risk", frame, {**span, "ours": ("Your calendar", "s")})
    if result.without_jobs:
        return Block("Risk", frame, {**span, "obvious": ("No jobs", "s"), "ours": ("This calendar", "s")})
    columns: Columns = {**span, "obvious": ("Due dates", "s"), "ours": ("This calendar", "s")}
    return Block("Beside the due-date calendar", frame, columns)


def _broken(result: ScheduleResult) -> Block:
    columns: Columns = {"rule": ("Rule", ""), "start": ("From", DATE), "message": ("What is wrong", "")}
    return Block("Broken rules", result.broken_rules, columns, is_key=True)


def _jobs(result: ScheduleResult) -> Block:
    jobs, own = with_names(result.jobs)
    jobs["moved"] = (pd.to_datetime(jobs["start"]) - pd.to_datetime(jobs["obvious_start"])).dt.days
    jobs.loc[jobs["fixed"].astype(bool), "obvious_start"] = "fixed"
    is_timed = "start_time" in jobs
    for end in ("start", "end") * is_timed:
        jobs[end] = (jobs[end] + " " + jobs[f"{end}_time"]).str.strip()
    if "component" in jobs:
        jobs["name"] = jobs["component"].where(jobs["component"] != "", jobs["name"])
    columns: Columns = {
        "job": ("Job", ""),
        "name": ("Component", ""),
        "start": ("From" if is_timed else "First day", DATE),
        "end": ("To" if is_timed else "Last day", DATE),
        "days": ("Days", ".3g"),
        "mw_out": ("MW out", "g"),
        "daily_hours": ("Daily", DATE),
        "weekdays": ("On", ""),
        "crew": ("Crew", ""),
        "cost": _cost_column(result),
        "due": ("Due", DATE),
        "obvious_start": ("Due-date start", DATE),
        "moved": ("Days moved", lambda days: f"{days:+d}" if days else "0"),
    }
    idle = {name for name in ("crew", "due") if (jobs[name] == "").all()}
    if jobs["due"].equals(jobs["obvious_start"]):
        idle.add("obvious_start")
    if result.status == Status.EVALUATED or result.without_jobs:
        idle |= {"obvious_start", "moved"}
    shown = {name: column for name, column in columns.items() if name in jobs and name not in idle}
    return Block("Jobs", jobs.sort_values("start", kind="stable"), {**shown, **own}, is_key=True)


def _cost_column(result: ScheduleResult) -> tuple[str, Format]:
    currency = Currency.of(result.currency)
    return currency.heading("Cost"), lambda cost: currency.number(cost)


def _work(result: ScheduleResult) -> list[Block]:
    if result.months.empty:
        return []
    sums: Columns = {"days": ("Days of work", ",.1f")} | (
        {"cost": _cost_column(result)} if "cost" in result.jobs else {}
    )
    crew: Columns = {"crew": ("Crew", "")} if (result.months["crew"] != "").any() else {}
    months = result.months.assign(jobs=result.months["jobs"].map(lambda names: listing(names, 12)))
    caption = "A job counts in the year in which it starts."
    if "cost" in result.jobs:
        uncosted = int(result.jobs["cost"].isna().sum())
        caption += " Costs are materials and labour" + (
            f", and leave out {count(uncosted, 'job')} with none." if uncosted else "."
        )
    return [
        Block("Work by year", result.years, {"year": ("Year", "d"), "jobs": ("Jobs", ",d"), **sums}, caption),
        Block("Work by month and crew", months, {"month": ("Month", DATE), **crew, **sums, "jobs": ("Jobs", "")}),
    ]


def _riskiest(result: ScheduleResult) -> Block:
    worst, is_weekly = result.riskiest, result.period_days > 1
    if result.eens_floor_mwh is not None:
        worst = worst.head(0)
    shown = worst.assign(
        eens=estimates(worst["eens_mwh"], worst["eens_std_error"], 4),
        share=worst["eens_mwh"] / result.eens_mwh,
    )
    columns: Columns = {
        "start": ("Week from" if is_weekly else "Day", DATE),
        "eens": ("EENS MWh", "s"),
        "share": ("Share", ".1%"),
        "cause": ("Cause", ""),
    }
    return Block(f"The riskiest {'weeks' if is_weekly else 'days'}", shown, columns)


def _unavoidable(result: ScheduleResult) -> Block:
    return Block(
        "Jobs that shed load whenever they are done",
        result.unavoidable,
        {
            "job": ("Job", ""),
            "name": ("Component", ""),
            "shed_mw": ("Least MW shed", lambda mw: figure(mw, 4)),
        },
        "No date avoids this. Consider live work, a temporary supply, or an outage agreed with the customers.",
    )
