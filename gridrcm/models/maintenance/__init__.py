"""A/C-level maintenance: one component's cycle, the whole problem, and its Pyomo formulations.

One component. `cycle` gives its yearly failures, costs and unavailability, each as a `curve` in its interval. A user's
own hazard has no closed form, and nor has a posterior (`possible_failures`). For those, `tabulated_cycles` builds
`tabulated` curves instead.

The problem. `plans` holds a plan, and the set of plans allowed. `problem` adds EENS and the limits, and gives any
plan's true cost. `credit` keeps a plan from gaining by an outage that lowers EENS. On radial feeders, EENS and the
capped indices are `linear` in the components, with coefficients from `sections`.

The Pyomo models. `formulations` builds each from `model_data`, with the convex `hulls` and the `option_lists`. EENS
enters a model as `exact_eens`, in a MILP as `tangent_cuts`, and after a presolve as a polynomial `expansion`.
"""
