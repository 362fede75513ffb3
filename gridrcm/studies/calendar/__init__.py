"""When should each job be done?

`schedule` is the study. `inputs` puts its case together. With a plan, `saved_plan` reads that back, `last_jobs` says
when each component was last worked on, `planned` makes the jobs that fall due, and `lateness` costs moving them.

`evaluation` makes the `result` from the chosen dates. Its tables come from `jobs` and `tables`, its N-1 verdict from
`security`, and its broken rules from `rules`, which also explains a case that has no calendar.

`problem` and `runs` offer calendars to the benchmark, and their models to a user.
"""
