"""Which states to solve, and the estimates that they give. Every sample runs through `loop`.

`stored` keeps the `states` that it lists and draws, and `reliefs` adds those that the frequency needs. Where they are
too many to store, `estimator` samples outage `differences` and turns them into `estimates`.

`periods` gives a calendar's risk, and `interactions` finds the jobs that are worse together. `importance` aims the
draws of times and outages, and `fresh` evaluates calendars and plans on those draws.
"""
