"""What each member may buy, with the price and upkeep of every size."""

from collections.abc import Iterator, Mapping
from functools import cache

import numpy as np

from recsize.services.arrays import Floats
from recsize.services.model.assets import Asset, Offer
from recsize.services.schema.assets import PricePoint, Pv
from recsize.services.schema.members import Member
from recsize.services.schema.plants import Generator
from recsize.services.schema.prices import RitiroDedicato, SizeRate
from recsize.services.schema.spec import Spec

BATTERY_ID = "battery"

_ROUNDING_KW = 1e-9


class Offers:
    """Members with equal terms share one array."""

    def __init__(self, spec: Spec) -> None:
        self._spec, self._linear_eur = spec, cache(_linear_eur)

    def plants(self, member: Member, unit_kwh: Mapping[str, Floats]) -> Iterator[Offer]:
        """`unit_kwh` is the output of one unit, for each asset of which any can be built."""
        if most := self._spec.most_panels(member):
            yield self._panels(member, most, unit_kwh)
        for generator in member.generators or []:
            if generator.most_units:
                yield self._generators(member, generator, unit_kwh[generator.id])

    def batteries(self, member: Member, *, may_generate: bool) -> Offer:
        """A battery charges only from its meter's plant, so without one none is on offer."""
        battery, most = self._spec.battery.overridden(member.battery), member.batteries
        if most is None:
            most = member.max_batteries if may_generate else 0
        kwh = battery.capacity_kwh
        # A ceiling is for the plant with its storage, and the plant is counted first.
        has_ceiling = self._spec.finance.grant_ceilings is not None
        return Offer(
            kind="battery",
            assets=(Asset(BATTERY_ID, member.batteries or 0, most),),
            fewest=member.batteries or 1,
            most=most,
            unit_kw=battery.discharge_kw,
            price_eur=self._linear_eur(
                most, battery.fixed_cost_eur, kwh * battery.cost_eur_per_kwh
            ),
            upkeep_eur=self._linear_eur(most, 0.0, kwh * battery.upkeep_eur_per_kwh_year),
            life_years=battery.life_years,
            grant_ceiling_eur=self._linear_eur(most, 0.0, 0.0) if has_ceiling else None,
        )

    def _panels(self, member: Member, most: int, unit_kwh: Mapping[str, Floats]) -> Offer:
        spec, roofs = self._spec, member.all_roofs
        pv, pinned = spec.pv.overridden(member.pv), sum(roof.panels or 0 for roof in roofs)
        assets = tuple(
            Asset(roof.id, roof.panels or 0, held, unit_kwh[roof.id])
            for roof in roofs
            if (held := roof.panels or min(spec.roof_panels(roof), most - pinned))
        )
        panel_upkeep_eur = pv.panel_kw * pv.upkeep_eur_per_kw_year
        return Offer(
            kind="pv",
            assets=assets,
            fewest=pinned or pv.fewest_panels,
            most=most,
            unit_kw=pv.panel_kw,
            price_eur=self._pv_price_eur(pv, most),
            upkeep_eur=self._upkeep_eur(member, most, pv.panel_kw, panel_upkeep_eur),
            life_years=pv.life_years,
            is_pv=True,
            grant_ceiling_eur=self._grant_ceiling_eur(member, most, pv.panel_kw),
            inverter_eur_per_kw=pv.inverter_eur_per_kw,
            inverter_life_years=pv.inverter_life_years,
        )

    def _generators(self, member: Member, generator: Generator, unit_kwh: Floats) -> Offer:
        most, unit_kw = generator.most_units, generator.unit_kw
        return Offer(
            kind="generator",
            assets=(Asset(generator.id, generator.units or 0, most, unit_kwh),),
            fewest=generator.units or 1,
            most=most,
            unit_kw=unit_kw,
            price_eur=self._linear_eur(most, 0.0, generator.cost_eur),
            upkeep_eur=self._upkeep_eur(member, most, unit_kw, generator.upkeep_eur_per_year),
            life_years=generator.life_years,
            grant_ceiling_eur=self._grant_ceiling_eur(member, most, unit_kw),
        )

    def _pv_price_eur(self, pv: Pv, most: int) -> Floats:
        if pv.price_list:
            return _listed_eur(pv.price_list, np.arange(most + 1.0) * pv.panel_kw)
        return self._linear_eur(most, pv.fixed_cost_eur, pv.panel_kw * pv.cost_eur_per_kw)

    def _upkeep_eur(self, member: Member, most: int, unit_kw: float, unit_eur: float) -> Floats:
        upkeep_eur = self._linear_eur(most, 0.0, unit_eur)
        if terms := self._spec.ritiro_dedicato(member):
            return upkeep_eur + _sales_fee_eur(terms, np.arange(most + 1.0) * unit_kw)
        return upkeep_eur

    def _grant_ceiling_eur(self, member: Member, most: int, unit_kw: float) -> Floats | None:
        """The whole plant has the rate of its size, and one above the last has none."""
        rates = self._spec.finance.grant_ceilings
        if not (rates and member.grant_share):
            return None
        kw = np.arange(most + 1.0) * unit_kw
        ends_kw, eur_per_kw = _columns(rates)
        return kw * np.append(eur_per_kw, 0.0)[np.searchsorted(ends_kw + _ROUNDING_KW, kw)]


def _linear_eur(most: int, fixed_eur: float, unit_eur: float) -> Floats:
    counts = np.arange(most + 1.0)
    return fixed_eur * (counts > 0) + unit_eur * counts


def _listed_eur(points: list[PricePoint], kw: Floats) -> Floats:
    """Above the last point, its price a kW holds."""
    within_eur = np.interp(kw, [0, *(p.kw for p in points)], [0, *(p.eur for p in points)])
    return np.where(kw > points[-1].kw, kw * points[-1].eur / points[-1].kw, within_eur)


def _sales_fee_eur(terms: RitiroDedicato, kw: Floats) -> Floats:
    ends_kw, eur_per_kw = _columns(terms.fees)
    at_ends_eur = np.cumsum(np.diff(ends_kw, prepend=0) * eur_per_kw)
    fee_eur = np.interp(kw, [0, *ends_kw], [0, *at_ends_eur])
    return np.where(kw > terms.fee_free_up_to_kw + _ROUNDING_KW, fee_eur, 0.0)


def _columns(rates: list[SizeRate]) -> tuple[Floats, Floats]:
    return np.array([r.up_to_kw for r in rates]), np.array([r.eur_per_kw for r in rates])
