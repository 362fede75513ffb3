"""Methods that find a maintenance plan.

`methods` lists them, and each returns a `solution`. `exact` starts from `lagrangian` and its `bisection`, and rests on
`prices`, their `certificate` and the `tangent` bound. Under a limit it turns to `constrained`, with `multipliers` and
`uncredited`, or on a small grid to `envelope`, with `relaxation` and `polish`. `minlp`, `nlp`, `linearised` and
`registered` solve Pyomo models; `heuristic` and `evolution` are the rivals.
`pricing` serves large grids. `checking`, `uncertainty` and `shares` say how sure a plan is, and where its
saving comes from.
"""
