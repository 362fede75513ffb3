"""The renewal study. `inputs` reads a case, `programme` runs it, and `tables` fill its `result`.

`problem` joins the benchmark.
"""
