"""The state engine: which states to solve, and solving them.

`engine` is the way in. It lists the likeliest states with `enumeration`, draws the rest with `sampling` until
`stopping` says enough, and sends both to `solvers.shedding` as `batches`. `reliefs` adds the states that the frequency
needs.
"""
