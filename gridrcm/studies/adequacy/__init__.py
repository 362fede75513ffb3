"""How reliable is the grid, and which parts matter?

`indices` is the study, with its `tables`. For research, `state_table` lists the outage states and `state_model` builds
the LP of one, both by the names of `events`. `problem` offers the LP to the bench command and to build_model().
"""
