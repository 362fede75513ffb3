"""Failure records coming in, and fitted values going back into a case.

`headers` and `columns` read a table in the words of `cases/record_vocabulary`. `log` and `rules` say what each row is,
`outages` joins rows, and `fleet` gives the assets their ages. `records` runs those steps. `practice` and `into` write
back.
"""
