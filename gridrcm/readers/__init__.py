"""From files, DataFrames and nets to the typed data of `cases`. Only `studies` and `cli` use this package.

`folder` finds a case's tables and its `settings`, which `migration` brings up to date. `tables` reads each table, and
`other_formats` refuses by name what is not read. A subject's reader has the name that its data has in `cases`.

`fitting` reads a log in the words of `record_vocabulary`, and counts in `days`. It stores a fit as `fitted` and
`posterior`, from which `lives`, `stored_posteriors` and `ageing` take it. `practice` settles today's practice for
`maintenance`, and `directions` the criteria of a `ranking`. `template` writes a case to fill in, from a network.
"""
