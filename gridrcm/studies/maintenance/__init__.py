"""The maintenance studies: one `plan`, and the `frontier`, `recovery_sweep` and `order_limit`, which make many.

Each study takes the keywords in `options`, and starts from a case that is `prepared`. That is the problem `on_grid`,
with its states solved, or the problem `on_feeders`. Both check their `cycles`, and measure a plan's `costs`.

A plan is then made in four steps. `solving` runs the method, in the `feeder_order` if it ranks feeders. `valuation`
measures the plan beside today's practice. `doubts` warns of what holds it back. `explanation` makes its `table`, with
the `reasons` for each change and the `evidence` of the records.

The studies that make many plans share `sweeps`. `problem` offers the problem's models and methods to benchmarks, and
`suite` has the generated instances.
"""
