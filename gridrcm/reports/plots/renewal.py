"""Plots of a renewal programme."""

from matplotlib.ticker import MaxNLocator

from gridrcm.reports.figures import Currency
from gridrcm.reports.plots.canvas import BLUE, GREY, INK, ORANGE, Plot, canvas, literal, mark_thousands
from gridrcm.studies.renewal.result import RenewalResult


def programme(result: RenewalResult) -> Plot:
    years = result.years
    currency = Currency.of(result.currency)
    plot, (money, failures) = canvas("Spending and expected failures", 2, height=5, sharex=True)
    money.bar(years["year"], currency.multiple * years["spending"], color=BLUE, label="Replacements")
    if years["budget"].notna().any():
        budget = currency.multiple * years["budget"]
        money.hlines(budget, years["year"] - 0.5, years["year"] + 0.5, color=INK, linestyle="--", label="Budget")
    money.set_ylabel(literal(currency.heading("Spending")))
    mark_thousands(money.yaxis)
    failures.plot(years["year"], years["failures_with_no_renewal"], "o-", color=GREY, label="With no renewal")
    failures.plot(years["year"], years["expected_failures"], "o-", color=ORANGE, label="With the programme")
    failures.set(ylabel="Failures a year", ylim=(0, None))
    failures.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    plot.legend(loc="outside lower center", ncols=4)
    return plot


PLOTS = {"renew": (programme,)}
