"""Failure records coming in, and fitted values going back into a case.

`headers` and `columns` read a table in the words of `cases/record_vocabulary`. `log`, `rules` and `words` say what each
row is, `outages` joins rows, `asset_names` and `fleet` give the assets their names and ages, and `period` finds when
the log was kept. `retirement` finds the failures that end a life. `records` runs those steps, and `questions` gathers
what they leave open into one refusal.

`practice` and `recent` find today's practice, and `into` stores it with the fit and with `derated` states.
"""
