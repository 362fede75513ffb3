"""The jobs to schedule, the rules that they must keep, and the load over their horizon."""
