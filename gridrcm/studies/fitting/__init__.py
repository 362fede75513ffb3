"""Ageing from failure records.

`samples` splits the records by group. `rates` needs no ages; `group` gives the best fit and the verdict, and `curves`
the points to plot. `lives` says which groups have a life. `ageing` runs them all.
"""
