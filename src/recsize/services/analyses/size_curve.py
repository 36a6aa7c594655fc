"""What a member would gain with smaller and larger plants, and at what price it would buy."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from recsize.services.analyses.draws import Draws
from recsize.services.analyses.one_meter import Npvs, OneMeter, Planned
from recsize.services.arrays import Ints
from recsize.services.errors import Notice
from recsize.services.finance.ledger import Part
from recsize.services.finance.returns import TOLERANCE_EUR
from recsize.services.model.community import Meter
from recsize.services.model.flows import unit_outputs_kwh
from recsize.services.schema.advice import NEARLY_ALL_THE_GAIN, BreakEven, SizePoint

_MOST_POINTS, _SIZES_TRIED = 12, 6
_DEMAND_STEP = 0.1
_MUCH_COST = 0.4  # of what the plan's plant costs the member
_FOLLOWS_COST: tuple[Part, ...] = (
    "investment",
    "loan",
    "tax_deduction",
    "replacements",
    "residual_value",
)
_FOLLOWS_ENERGY: tuple[Part, ...] = ("purchases_avoided", "sales", "tax", "onsite_energy")


def panels_of(meter: Meter, units: Ints) -> int:
    return int(units[meter.roofs].sum())


def main_meter(planned: Planned, party: int) -> int:
    """The meter at which a party invests the most; if at none, its own, or one where it could."""
    valuation, units = planned.valuation, planned.plan.units
    meters = valuation.community.meters

    def rank(index: int) -> tuple[bool, float, bool]:
        meter = meters[index]
        prices = zip(meter.offers, meter.counts(units[index]), strict=True)
        fraction = planned.fractions.get((index, party), 0.0)
        has_choice = any(offer.most > offer.least for offer in meter.plants) or units[index].any()
        return has_choice, fraction * sum(offer.price_eur[n] for offer, n in prices), index == party

    return max(valuation.meters_of_party[party], key=rank)


def size_curve(
    planned: Planned, party: int, index: int, draws: Draws, chance_of_loss: float
) -> list[SizePoint]:
    """The party's money by the size at one meter. `chance_of_loss` is the plan's own."""
    meter, own = planned.valuation.community.meters[index], planned.plan.units[index]
    if len(sizes := _sizes(meter, own)) < 2:
        return []
    one, settlement = OneMeter(planned, index, party), planned.settlement
    planned_eur = one.as_planned()
    ruled_eur = one.by_rule(own) if own[0] else planned_eur
    settled_eur = {
        part: eur[party] @ settlement.discount for part, eur in settlement.parts_eur.items()
    }
    points, panels = [], panels_of(meter, own)
    point = partial(SizePoint, host_id=None if index == party else meter.id)
    for units in sizes:
        npvs_eur, chance = Npvs(float, settled_eur), chance_of_loss
        npv_eur = settlement.npv_by_year_eur[party, -1]
        if not np.array_equal(units, own):
            # What the best dispatch gains over the rule fades with the sizes.
            fewer = panels_of(meter, units) / panels if panels else 1
            kept, tried_eur = min(units[0] / max(own[0], 1), fewer, 1), one.by_rule(units)
            for part, eur in tried_eur.items():
                missed_eur = kept * (planned_eur[part] - ruled_eur[part])
                npvs_eur[part] += eur - planned_eur[part] + missed_eur
            more_eur = one.trades_eur(units, 1 + _DEMAND_STEP)
            slopes_eur = {p: (more_eur[p] - tried_eur[p]) / _DEMAND_STEP for p in _FOLLOWS_ENERGY}
            npv_eur = sum(npvs_eur.values())
            chance = _chance_of_loss(npvs_eur, slopes_eur, draws, index)
        points.append(
            point(
                panels=panels_of(meter, units),
                batteries=int(units[0]),
                investment_eur=round(0.0 - npvs_eur["investment"], 6) + 0.0,
                npv_eur=npv_eur,
                chance_of_loss=chance,
            )
        )
    return sorted(points, key=lambda point: (point.panels, point.batteries))


def oversized(
    member_id: str, curve: list[SizePoint], panels: int, batteries: int
) -> Iterator[Notice]:
    """Names the cheapest plant that keeps nearly all of what the plan adds to the least one."""
    plan = next((p for p in curve if (p.panels, p.batteries) == (panels, batteries)), None)
    if plan is None or (gain_eur := plan.npv_eur - curve[0].npv_eur) <= 0:
        return
    least_eur = curve[0].investment_eur
    smaller = [
        point
        for point in curve
        if 0
        < point.investment_eur - least_eur
        <= (1 - _MUCH_COST) * (plan.investment_eur - least_eur)
        and point.npv_eur - curve[0].npv_eur >= NEARLY_ALL_THE_GAIN * gain_eur
    ]
    if smaller:
        point = min(smaller, key=lambda each: each.investment_eur)
        where = "" if point.host_id is None else f" at {point.host_id}"
        yield Notice(
            "smaller_plant_nearly_as_good",
            f"The last {plan.investment_eur - point.investment_eur:,.0f} € of the plant{where} add "
            f"little to the member's gain. With {point.panels} panels and {point.batteries} "
            f"batteries it would pay {point.investment_eur:,.0f} € and gain "
            f"{point.npv_eur:,.0f} €, against {plan.investment_eur:,.0f} € and "
            f"{plan.npv_eur:,.0f} €. Pin that size to study it.",
            member_id,
            point.model_dump(exclude={"chance_of_loss", "host_id"}),
        )


def break_even(planned: Planned, index: int) -> BreakEven | None:
    """By all members' gain together, which is what the sizing maximises."""
    community, own = planned.valuation.community, planned.plan.units[index]
    meter, plants, stores = community.meters[index], [], []
    if not panels_of(meter, own):
        plants = _plants(meter, own, _SIZES_TRIED)[1:]
    if not own[0] and (own.any() or meter.existing):  # a battery stores only its meter's output
        offered = np.flatnonzero(meter.storage.is_offered)[1:3]
        stores = [np.append(count, own[1:]) for count in offered]
    if not plants and not stores:
        return None
    one = OneMeter(planned, index)
    now_eur = one.by_rule(own)

    def prices(tried: list[Ints], number: int, unit: float) -> tuple[float | None, float | None]:
        found = []
        for units in tried:
            count = meter.counts(units)[number]
            offered_eur = meter.offers[number].price_eur[count] / (count * unit)
            for spares_sharing in (False, True) if units[0] else (False,):
                eur = one.by_rule(units, spares_sharing=spares_sharing)
                cost_eur = sum(now_eur[part] - eur[part] for part in _FOLLOWS_COST)
                gain_eur = sum(eur.values()) - sum(now_eur.values())
                found.append((1 + gain_eur / cost_eur if cost_eur > 0 else 0.0, offered_eur))
        if not found:
            return None, None
        factor, offered_eur = max(found)
        return max(factor, 0.0) * offered_eur, offered_eur

    number = meter.offer_of_asset[meter.roofs[0]] if plants else 0
    pv = prices(plants, number, meter.offers[number].unit_kw)
    battery = prices(stores, 0, community.battery.capacity_kwh)
    return BreakEven(
        pv_eur_per_kw=pv[0],
        pv_offered_eur_per_kw=pv[1],
        battery_eur_per_kwh=battery[0],
        battery_offered_eur_per_kwh=battery[1],
    )


def _chance_of_loss(
    npvs_eur: Npvs, slopes_eur: dict[Part, float], draws: Draws, index: int
) -> float:
    """Energy's worth doubles if output and demand both do, so one slope serves for the two."""
    prices = {"purchases_avoided": draws.buy, "sales": draws.sell, "tax": draws.sell}
    excess = draws.demand[index] - draws.output
    total_eur = draws.cost * sum(npvs_eur[part] for part in _FOLLOWS_COST)
    for part, eur in npvs_eur.items():
        if part in _FOLLOWS_ENERGY:
            total_eur += prices.get(part, 1.0) * (eur * draws.output + slopes_eur[part] * excess)
        elif part not in _FOLLOWS_COST:
            total_eur += eur
    return np.count_nonzero(total_eur < -TOLERANCE_EUR) / len(total_eur)


def _sizes(meter: Meter, own: Ints) -> list[Ints]:
    """The plan, one battery more and fewer, and other numbers of panels. Generators stay.

    Fewer panels come with fewer batteries, which they could not fill.
    """
    tried = [own]
    if own[1:].any() or meter.existing:
        tried += [np.append(own[0] + step, own[1:]) for step in (-1, 1)]
    tried = [units for units in tried if meter.allows(units)]
    for units in _plants(meter, own, _MOST_POINTS - len(tried) - 1):
        if not meter.existing and not units[1:].any():
            units[0] = meter.storage.least
        elif not meter.existing and (panels := panels_of(meter, units)) < panels_of(meter, own):
            offered = np.flatnonzero(meter.storage.is_offered)
            in_proportion = own[0] * panels / panels_of(meter, own)
            units[0] = offered[offered <= in_proportion].max(initial=offered[0])
        tried.append(units)
    # The plan comes last, so that it stands for its own numbers of panels and batteries.
    return list({(panels_of(meter, u), u[0]): u for u in [*tried, own]}.values())


def _plants(meter: Meter, own: Ints, count: int) -> list[Ints]:
    """The fewest panels on offer, then `count` larger plants at most.

    The plan's panels are placed first, and within those and the rest, the sunniest roof's.
    """
    if not len(roofs := meter.roofs):
        return []
    offered = np.flatnonzero(meter.offers[meter.offer_of_asset[roofs[0]]].is_offered)
    places = np.linspace(min(1, len(offered) - 1) ** 0.5, (len(offered) - 1) ** 0.5, count) ** 2
    outputs_kwh = unit_outputs_kwh(meter)
    order = sorted(roofs, key=lambda roof: -outputs_kwh[roof - 1].sum())
    plants = []
    for panels in offered[np.unique([0, *places.round().astype(int)])]:
        units = own.copy()
        units[roofs] = [meter.assets[roof].least for roof in roofs]
        for most in (own, [asset.most for asset in meter.assets]):
            for roof in order:
                units[roof] += min(most[roof] - units[roof], panels - units[roofs].sum())
        plants.append(units)
    return plants
