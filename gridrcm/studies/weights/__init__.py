"""How much does each criterion count, in the experts' judgement?

`group` is the study, and `problem` joins the benchmark.
"""
