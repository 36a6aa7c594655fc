"""A plan's first year in kWh: step by step, and month by month."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from recsize.services.arrays import Floats, ratio
from recsize.services.flows import COMMUNITY_COLUMNS, MEMBER_COLUMNS, FlowTable
from recsize.services.intake.prepare import Prepared
from recsize.services.model.flows import meter_flows, state_of_charge_kwh
from recsize.services.model.plan import Plan
from recsize.services.monitor import Monitor
from recsize.services.schema.result import CommunityMonthlyEnergy, MonthlyEnergy

ENERGY_FIELDS = {  # of a result by month and for the year, each with the flow that it sums
    "demand_kwh": "demand",
    "generation_kwh": "generation",
    "self_consumed_kwh": "self_consumed",
    "imported_kwh": "import",
    "exported_kwh": "export",
}


@dataclass(frozen=True, eq=False)
class Energy:
    """The `StudyFlows` of a plan, with its monthly totals."""

    prepared: Prepared
    plan: Plan
    totals_kwh: dict[str, Floats]
    members_monthly: list[MonthlyEnergy]
    community_monthly: CommunityMonthlyEnergy

    def community(self) -> FlowTable:
        return self._table(self.totals_kwh)

    def member(self, index: int) -> FlowTable:
        return self._table(_member_columns(self.prepared, self.plan, index))

    def _table(self, columns: dict[str, Floats]) -> FlowTable:
        timeline = self.prepared.community.timeline
        return FlowTable(timeline.epoch_s, timeline.weight, self.prepared.timezone, columns)


def tally_energy(prepared: Prepared, plan: Plan, shared_kwh: Floats, monitor: Monitor) -> Energy:
    """One pass over the members, keeping none of their flows."""
    steps = csr_array(_steps_by_month(prepared))
    totals = {name: np.zeros(steps.shape[1]) for name in COMMUNITY_COLUMNS}

    def monthly(columns: dict[str, Floats]) -> dict[str, list[float]]:
        return {
            name: (steps @ columns[f"{key}_kwh"]).tolist() for name, key in ENERGY_FIELDS.items()
        }

    members_monthly = []
    for index in range(len(plan.units)):
        monitor.check()
        columns = _member_columns(prepared, plan, index)
        members_monthly.append(MonthlyEnergy(**monthly(columns)))
        for name, kwh in columns.items():
            totals[name] += kwh
    # What an hour shares goes to its steps as they import.
    mean_import_kwh = prepared.community.period_mean(totals["import_kwh"])
    totals["shared_kwh"] = shared_kwh * ratio(totals["import_kwh"], mean_import_kwh)
    by_month = (steps @ shared_kwh).tolist()
    community_monthly = CommunityMonthlyEnergy(**monthly(totals), shared_kwh=by_month)
    return Energy(prepared, plan, totals, members_monthly, community_monthly)


def _member_columns(prepared: Prepared, plan: Plan, index: int) -> dict[str, Floats]:
    flows = meter_flows(prepared.community, plan, index)
    soc_kwh = np.zeros_like(flows.demand_kwh)
    if plan.batteries[index]:
        soc_kwh = state_of_charge_kwh(prepared.community, plan, index)
    return {name: soc_kwh if name == "soc_kwh" else getattr(flows, name) for name in MEMBER_COLUMNS}


def _steps_by_month(prepared: Prepared) -> Floats:
    """How many steps of each month each row stands for: twelve by the number of rows."""
    weight = prepared.community.timeline.weight
    steps = np.zeros((12, len(weight)))
    np.add.at(steps, (prepared.month_of_step, prepared.row_of_step), 1.0)
    return steps * (weight / steps.sum(axis=0))
