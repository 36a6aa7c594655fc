"""The constraints that join the members: shared energy, and the premium it earns."""

from typing import Any

import pyomo.environ as pyo

from recsize.services.sizing.seasonal.hours import Hour, Linear, variable
from recsize.services.sizing.seasonal.problem import Problem


def add_sharing(
    block: pyo.Block, problem: Problem, age: int, members: list[list[Hour]]
) -> tuple[Linear, Linear]:
    """Returns one age's premium and refund, in euros a year."""
    community = problem.community
    refund_eur_per_kwh = community.incentive.transmission_eur_per_kwh
    premium: list[Linear] = []
    refund: list[Linear] = []
    for row, weight in enumerate(community.timeline.weight.tolist()):
        premium_eur_per_kwh = float(problem.premium_eur_per_kwh[row])
        if not (premium_eur_per_kwh or refund_eur_per_kwh):
            continue
        hours = [member[row] for member in members]
        held_import_kwh = float(problem.held_import_kwh[age, row])
        imported = held_import_kwh + sum(hour.imported for hour in hours)
        exported = float(problem.held_export_kwh[age, row]) + sum(hour.exported for hour in hours)
        if problem.scarcity is not None:
            paid = shared = priced(float(problem.scarcity[age, row]), imported, exported)
        else:
            most_kwh = held_import_kwh + sum(hour.demand for hour in hours)
            shared, block.export_rows[age, row] = _shared(block, imported, exported)
            paid = _paid(block, shared, float(problem.unpaid_export_kwh[row]), most_kwh)
        premium.append(weight * premium_eur_per_kwh * paid)
        refund.append(weight * refund_eur_per_kwh * shared)
    return pyo.quicksum(premium), pyo.quicksum(refund)


def priced(scarcity: float, imported: Linear, exported: Linear) -> Linear:
    """shared ≤ scarcity × exports + (1 − scarcity) × imports, for any scarcity from 0 to 1.

    Paying this much for sharing makes the members independent, and their optima a bound.
    """
    return scarcity * exported + (1.0 - scarcity) * imported


def _shared(block: pyo.Block, imported: Linear, exported: Linear) -> tuple[Linear, Any]:
    """shared ≤ Σ import;  shared ≤ Σ export. Returns it with the second row."""
    shared = variable(block, 0, None)
    block.rows.add(shared <= imported)
    return shared, block.rows.add(shared <= exported)


def _paid(block: pyo.Block, shared: Linear, unpaid_kwh: float, most_kwh: float) -> Linear:
    """paid ≤ max(shared − what plants without a premium export, 0), through one binary."""
    if not unpaid_kwh:
        return shared
    if most_kwh <= unpaid_kwh:
        return 0.0
    paid, reached = variable(block, 0, None), variable(block, 0, 1, whole=True)
    block.rows.add(paid <= shared - unpaid_kwh * reached)
    block.rows.add(paid <= (most_kwh - unpaid_kwh) * reached)
    return paid
