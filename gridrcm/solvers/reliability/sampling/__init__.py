"""Which states to solve, and the estimates that they give. Every sample runs through `loop`.

`stored` keeps the `states` that it lists and draws, and `reliefs` adds those that the frequency needs. Where they are
too many, `estimator` samples outage `differences` into `estimates`. `periods` and `interactions` serve calendars.
`importance` aims the draws of times and outages, and `fresh` evaluates calendars and plans on them.
"""
