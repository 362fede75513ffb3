"""From a storm to wind, pole failures, lost load, and the choice of lines to harden.

`wind`, `poles` and `ageing` give each line's chance of failing, gathered in `exposure`. `supply` says which loads then
go dark, with `meshes` and `diagram` where ties close loops. `hardening` is the MILP on top.
"""
