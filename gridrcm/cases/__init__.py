"""What is given: typed inputs, the built-in cases and the generators. `readers` makes the inputs from files.

`grid` and `radial` serve several subjects. `maintenance`, `calendar`, `roadef`, `renewal`, `fitting`, `weights`,
`ranking`, `typhoon` and `protection` each hold one subject's input. `components`, `ageing`, `posterior`, `lives` and
`own_functions` describe what can fail.

A case keeps its `settings`, its `folder` of tables and the `rows` that it was read from, so that a study can name the
key or cell at fault. `names`, `numerals` and `clocks` give typed names, numbers and times their meaning, here and in
`readers`.

`builtin` lists the cases in `data`. `generator`, `calendar_suite` and `roadef_generator` make up others, with
pandapower kept `quiet`.
"""
