"""One module or package for each question: it reads a case, builds a model, calls a solver and makes a result.

`result` holds what all results share, and the decorator that makes a function a study. `keywords` writes a study's
options into its help, and `clock` keeps its time limit. `states` has the options that the studies of a grid share.

`problems` lists what `bench` can run, and `methods` adds a user's own method. `solvers` lists the solvers at hand,
`environment` records the versions and the hardware, and `suite_files` writes the suites as model files.
"""
