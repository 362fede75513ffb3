"""Methods that find a maintenance plan.

`methods` lists them, and each returns a `solution`. `exact` rests on `prices` and their `certificate`. Under a limit it
turns to `constrained`, with `multipliers` and `uncredited`, or on a small grid to `envelope`, with `relaxation` and
`polish`. `minlp`, `nlp`, `linearised` and `registered` solve Pyomo models; `heuristic` and `evolution` are the rivals.
`pricing` serves large grids. `checking`, `uncertainty` and `shares` say how sure a plan is, and where its
saving comes from.
"""
