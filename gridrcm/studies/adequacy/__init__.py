"""How reliable is the grid, and which parts matter?

`indices` is the study, with its `tables`. For research, `state_table` lists the outage states and `state_model` builds
the LP of one, both by the names of `events`. `problem` joins them to `bench` and `build_model`.
"""
