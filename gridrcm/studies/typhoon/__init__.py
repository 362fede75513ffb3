"""Which lines should be hardened before this typhoon?

`plans` is the study. From its `options`, `scenario` builds the wind and the hardening problem, and `sites` checks the
feeder's place against a real track. `lines` scores each line, `planner` chooses lines at each limit, `evaluation` costs
those plans, and `curves` gives the tables that are plotted. `problem` joins the benchmark.
"""
