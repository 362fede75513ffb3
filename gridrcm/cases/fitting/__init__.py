"""Failure records coming in, and fitted values going back into a case.

`headers` and `columns` read a table in the words of `cases/record_vocabulary`. `log` and `rules` say what each row is,
`outages` joins rows, and `fleet` gives the assets their ages. `records` runs those steps. `practice` and `recent`
find today's practice, and `into` stores it with the fit and with `derated` states.
"""
