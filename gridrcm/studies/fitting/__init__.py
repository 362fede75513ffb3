"""Ageing from failure records.

`ageing` is the study, and runs the rest. `samples` splits the records by group, and `unlogged` fills in the work that
went before the log. `rates` gives what needs no ages. `group` gives a group's best fit, `verdict` says whether it ages,
and `curves` gives the points to plot. `lives` says which groups have a Weibull life, and `quantiles` sums up the draws
of a posterior. `problem` offers the fit to `studies/bench`.
"""
