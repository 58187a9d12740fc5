"""A Cournot market in Pyomo. Run this file, or `minep solve examples/pyomo_cournot.py`."""

import pyomo.environ as pyo

import minep_core as minep
from minep_pyomo import from_pyomo, load_into

PRICE = {"turbines": 120, "steel": 80}  # at zero supply
SLOPE = {"turbines": 4, "steel": 1.5}
COST = {
    "north": {"turbines": 31, "steel": 20},
    "south": {"turbines": 42, "steel": 14},
    "west": {"turbines": 36, "steel": 26},
}

model = pyo.ConcreteModel("cournot")
model.firm = pyo.Block(list(COST))
for firm in model.firm.values():
    firm.make = pyo.Var(list(PRICE), bounds=(0, 12))
    firm.make["turbines"].domain = pyo.Integers

model.price = pyo.Expression(
    list(PRICE), rule=lambda m, g: PRICE[g] - SLOPE[g] * sum(f.make[g] for f in m.firm.values())
)
for name, firm in model.firm.items():
    profit = sum((model.price[g] - COST[name][g]) * firm.make[g] for g in PRICE)
    firm.profit = pyo.Objective(expr=profit, sense=pyo.maximize)

if __name__ == "__main__":
    result = minep.solve(from_pyomo(model))
    print(result.status, result.values("firm[north]"))
    load_into(model, result)
    print({good: round(pyo.value(model.price[good]), 2) for good in PRICE})
