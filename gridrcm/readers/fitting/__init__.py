"""Failure records coming in, and fitted values going back into a case.

`headers` and `columns` read a table in the words of `readers/record_vocabulary`. `times` puts its dates on one clock.
`log`, `rules` and `words` say what each row is, `far_ends` doubts an end, and `outages` joins rows. `asset_names` and
`fleet` give the assets their names and ages, `period` finds when the log was kept, and `retirement` the failures that
end a life. `records` runs those steps. `bad_rows` picks the faults that matter, and `questions` gathers them, with all
else that is open, into one refusal.

`practice` and `recent` find today's practice, and `into` stores it with the fit and with `derated` states.
"""
