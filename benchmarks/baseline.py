"""The full-year model as one MILP on HiGHS: written directly, and with PyPSA.

Both take the communities on which that MILP is at its easiest, with sizes as its only integers:
prices under which no hour needs a binary, costs that are linear in the counts, and no limits.
"""

from dataclasses import dataclass

import highspy
import numpy as np
import pandas as pd

from recsize.services.finance.limits import Limits
from recsize.services.finance.valuation import Valuation
from recsize.services.model.community import Community, Meter

GAP = 0.001


@dataclass(frozen=True)
class Baseline:
    npv_eur: float
    upper_bound_eur: float
    seconds: float  # inside HiGHS; building the model is not counted


@dataclass(frozen=True)
class Buyer:
    """A member with a roof. Prices and costs are present values over the horizon."""

    meter: Meter
    buy_eur: np.ndarray
    sell_eur: np.ndarray
    panel_eur: float
    battery_eur: float

    @property
    def panels(self):
        return self.meter.plants[0]

    @property
    def panel_kwh(self) -> np.ndarray:
        return self.panels.assets[0].unit_kwh


@dataclass(frozen=True)
class Folded:
    buyers: list[Buyer]
    other_demand_kwh: np.ndarray
    incentive_eur: np.ndarray

    @property
    def bills_before_eur(self) -> float:
        return sum(float(buyer.buy_eur @ buyer.meter.demand_kwh) for buyer in self.buyers)


def solve_directly(community: Community, gap: float = GAP) -> Baseline:
    """Exports are not variables, and the dark hours have no charge, import or sharing variables."""
    folded = _fold(community)
    highs = highspy.Highs()
    highs.silent()
    sunny = np.any([buyer.panel_kwh > 0 for buyer in folded.buyers], axis=0)
    hours = np.flatnonzero(sunny | community.battery.may_export)
    shared = highs.addVariables(len(hours))
    imports, exports, npv = folded.other_demand_kwh[hours] - shared, -shared, 0
    for buyer in folded.buyers:
        imported, exported, own_npv = _add_buyer(highs, community, buyer, hours)
        imports, exports, npv = imports + imported, exports + exported, own_npv + npv
    highs.addConstrs(imports >= 0)
    highs.addConstrs(exports >= 0)
    highs.setOptionValue("mip_rel_gap", gap)
    highs.maximize(npv + highs.qsum(folded.incentive_eur[hours] * shared))
    return _read(highs, sign=1)


def solve_with_pypsa(community: Community, gap: float = GAP) -> Baseline:
    """Modular generators and stores, with the sharing and the battery's limits as added rows."""
    import pypsa

    pypsa.options.api.legacy_string_dtype = True
    folded = _fold(community)
    network = pypsa.Network()
    network.set_snapshots(pd.RangeIndex(len(folded.incentive_eur)))
    network.add("Carrier", "AC")
    names = [f"member {number}" for number in range(len(folded.buyers))]
    for name, buyer in zip(names, folded.buyers, strict=True):
        _add_to_network(network, community, name, buyer)
    model = network.optimize.create_model(include_objective_constant=False)
    _add_rows(network, community, names, folded)
    model.solve("highs", io_api="direct", mip_rel_gap=gap, output_flag=False)
    return _read(model.solver_model, sign=-1)


def _fold(community: Community) -> Folded:
    valuation = Valuation(community)
    limits, npv, relaxation = Limits(valuation), valuation.npv(), valuation.sharing.relaxation
    rates = relaxation.rates(valuation.years.horizon)
    if rates.shape[:2] != (1, 1) or not relaxation.is_exact or community.timeline.step_h != 1:
        raise ValueError("The baseline takes no degradation, no tiers and no quarter hours.")
    bounds_eur = [*limits.floors_eur.ravel(), *limits.budgets_eur, limits.common_budget_eur]
    if np.isfinite(bounds_eur).any() or limits.has_pins.any() or valuation.common_costs_eur.any():
        raise ValueError("The baseline takes no limits, no pins and no common costs.")
    incentive_eur, buyers = rates[0, 0], []
    other_demand_kwh = np.zeros(community.timeline.steps)
    for index, meter in enumerate(community.meters):
        cash = valuation.asset_cash(index, npv)
        is_linear = not cash.capped and all(
            offer.is_offered.all() and np.allclose(np.diff(eur, 2), 0, atol=1e-6)
            for offer, eur in zip(meter.offers, cash.by_offer_eur, strict=True)
            if offer.most
        )
        is_plain = len(meter.assets) <= 2 and np.isinf(meter.export_limit_kw)
        if meter.existing or not (is_linear and is_plain):
            raise ValueError(f"The baseline takes none of the options of member {meter.id}.")
        if not any(offer.most for offer in meter.plants):
            other_demand_kwh += meter.demand_kwh
            continue
        (buy_eur,), (sell_eur,) = valuation.prices(index, npv)
        if (sell_eur < 0).any() or (incentive_eur > buy_eur - sell_eur).any():
            raise ValueError(
                "The baseline needs sell ≥ 0 and incentive ≤ buy − sell in every hour."
            )
        battery_eur, panel_eur = (-eur[-1] / max(len(eur) - 1, 1) for eur in cash.by_offer_eur)
        buyers.append(Buyer(meter, buy_eur, sell_eur, float(panel_eur), float(battery_eur)))
    return Folded(buyers, other_demand_kwh, incentive_eur)


def _add_buyer(highs, community, buyer, hours):
    """Returns its imports and exports in the hours when energy can be shared, and its NPV."""
    meter = buyer.meter
    panels = highs.addIntegral(ub=buyer.panels.most)
    npv = -buyer.panel_eur * panels
    used = meter.demand_kwh[hours]
    if meter.storage.most:
        batteries = highs.addIntegral(ub=meter.storage.most)
        charge, discharge = _add_battery(highs, community, buyer, panels, batteries)
        used = charge[hours] - discharge[hours] + used
        dark = np.setdiff1d(np.arange(len(discharge)), hours)
        npv += highs.qsum(buyer.buy_eur[dark] * discharge[dark]) - buyer.battery_eur * batteries
    imported = highs.addVariables(len(hours), ub=meter.demand_kwh[hours].tolist())
    exported = imported - used + _times(buyer.panel_kwh[hours], panels)
    highs.addConstrs(exported >= 0)
    npv += highs.qsum(buyer.sell_eur[hours] * exported - buyer.buy_eur[hours] * imported)
    return imported, exported, npv + float(buyer.buy_eur[hours] @ meter.demand_kwh[hours])


def _add_battery(highs, community, buyer, panels, batteries):
    meter, unit, rows = buyer.meter, community.battery, len(buyer.panel_kwh)
    sunny = buyer.panel_kwh > 0
    most_discharge = np.full(rows, np.inf) if unit.may_export else meter.demand_kwh
    charge = highs.addVariables(rows, ub=np.where(sunny, np.inf, 0).tolist())
    discharge = highs.addVariables(rows, ub=most_discharge.tolist())
    stored = highs.addVariables(rows + 1, ub=[0] + [np.inf] * rows)
    change = unit.charge_efficiency * charge - discharge * (1 / unit.discharge_efficiency)
    highs.addConstrs(stored[1:] - stored[:-1] - change == 0)
    highs.addConstrs(stored[1:] <= (unit.max_soc_kwh - unit.min_soc_kwh) * batteries)
    highs.addConstrs(charge[sunny] - _times(buyer.panel_kwh[sunny], panels) <= 0)
    highs.addConstrs(charge[sunny] <= unit.charge_kw * batteries)
    highs.addConstrs(discharge <= unit.discharge_kw * batteries)
    return charge, discharge


def _times(factors, variable):
    return np.array([factor * variable for factor in factors.tolist()])


def _add_to_network(network, community, name, buyer):
    """Three buses: the roof feeds the home and the battery, and the battery feeds the home."""
    meter, unit = buyer.meter, community.battery
    usable_kwh = unit.max_soc_kwh - unit.min_soc_kwh
    home, roof, cells = (f"{name} {part}" for part in ("home", "roof", "cells"))
    yield_per_kw = buyer.panel_kwh / buyer.panels.unit_kw
    most_kw = buyer.panels.most * buyer.panels.unit_kw
    any_kw = 2 * (most_kw + meter.demand_kwh.max() + meter.storage.most * unit.discharge_kw)
    network.add("Bus", [home, roof, cells], carrier="AC")
    network.add("Load", name, bus=home, p_set=meter.demand_kwh)
    network.add("Generator", f"{name} import", bus=home, p_nom=any_kw, marginal_cost=buyer.buy_eur)
    network.add(
        "Generator",
        f"{name} export",
        bus=home,
        p_nom=any_kw,
        sign=-1,
        marginal_cost=-buyer.sell_eur,
    )
    network.add(
        "Generator",
        f"{name} pv",
        bus=roof,
        p_nom_extendable=True,
        p_nom_mod=buyer.panels.unit_kw,
        p_nom_max=most_kw,
        p_min_pu=yield_per_kw,
        p_max_pu=yield_per_kw,
        capital_cost=buyer.panel_eur / buyer.panels.unit_kw,
    )
    network.add(
        "Store",
        name,
        bus=cells,
        carrier="AC",
        e_nom_extendable=True,
        e_nom_mod=usable_kwh,
        e_nom_max=meter.storage.most * usable_kwh,
        capital_cost=buyer.battery_eur / usable_kwh,
    )
    drawn_pu = 1.0 if unit.may_export else meter.demand_kwh / unit.discharge_efficiency / any_kw
    for link, source, sink, efficiency, most_pu in (
        ("direct", roof, home, 1.0, 1.0),
        ("charge", roof, cells, unit.charge_efficiency, 1.0),
        ("discharge", cells, home, unit.discharge_efficiency, drawn_pu),
    ):
        network.add(
            "Link",
            f"{name} {link}",
            bus0=source,
            bus1=sink,
            carrier="AC",
            p_nom=any_kw,
            efficiency=efficiency,
            p_max_pu=most_pu,
        )


def _add_rows(network, community, names, folded):
    model, unit = network.model, community.battery

    def pick(variable, name):
        return model[variable].sel(name=name, drop=True)

    def hourly(values):
        return pd.Series(values, network.snapshots)

    for name in names:
        batteries = pick("Store-e_nom", name) / (unit.max_soc_kwh - unit.min_soc_kwh)
        delivered = unit.discharge_efficiency * pick("Link-p", f"{name} discharge")
        model.add_constraints(pick("Link-p", f"{name} charge") <= unit.charge_kw * batteries)
        model.add_constraints(delivered <= unit.discharge_kw * batteries)
    imports = sum(pick("Generator-p", f"{name} import") for name in names)
    exports = sum(pick("Generator-p", f"{name} export") for name in names)
    shared = model.add_variables(lower=0, coords=[network.snapshots], name="shared")
    model.add_constraints(shared - imports <= hourly(folded.other_demand_kwh))
    model.add_constraints(shared <= exports)
    # HiGHS measures its gap on the objective, which must therefore be the NPV and not the cost.
    one = model.add_variables(lower=1, upper=1, name="one")
    earned = (hourly(folded.incentive_eur).to_xarray() * shared).sum()
    model.objective = model.objective.expression - earned - folded.bills_before_eur * one


def _read(highs, sign: int) -> Baseline:
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise RuntimeError(f"HiGHS ended with {highs.getModelStatus()}.")
    info = highs.getInfo()
    return Baseline(
        sign * info.objective_function_value, sign * info.mip_dual_bound, highs.getRunTime()
    )
