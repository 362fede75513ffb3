"""The jobs to schedule, the rules that they must keep, and the load over their horizon.

A `request` is a job as it is asked for, with its `working` time. `case` holds the jobs placed in periods, with limits.
"""
