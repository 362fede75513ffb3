"""Which assets to replace in which year.

`life_cycle` gives each asset's discounted cost for each year in which it could be replaced. `problem` holds those costs
with the budgets, and `formulations` states it in Pyomo.
"""
