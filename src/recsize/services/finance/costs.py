"""What owning panels and batteries costs in each year, as linear pieces over their count."""

import math
from dataclasses import dataclass, replace

import numpy as np

from recsize.services.arrays import Floats
from recsize.services.community import CacerIncentive, Community, Member, Offer
from recsize.services.finance.years import first_earning_year

DEDUCTION_YEARS = 10


@dataclass(frozen=True, eq=False)
class CostPiece:
    """The undiscounted cash flow of years 0 to H, outlays negative, of any count in first..last.

    The outlay is the price after the grant, which is what a budget limits.
    """

    first: int
    last: int
    fixed_eur: Floats
    per_unit_eur: Floats
    fixed_outlay_eur: float
    unit_outlay_eur: float

    def cash_flow_eur(self, count: int) -> Floats:
        return self.fixed_eur + count * self.per_unit_eur

    def outlay_eur(self, count: int) -> float:
        return self.fixed_outlay_eur + count * self.unit_outlay_eur


def panel_costs(community: Community, member: Member) -> tuple[CostPiece, ...]:
    """Pieces in rising order that cover exactly the panel counts the member may choose."""
    replacements = () if community.accounting == "published" else None
    installed = _installed(community, member, member.panels, replacements)
    return _with_nothing(member.panels, _with_fees(community, installed))


def battery_costs(community: Community, member: Member) -> tuple[CostPiece, ...]:
    """Pieces in rising order that cover exactly the battery counts the member may choose."""
    offer = member.batteries
    replacements = (offer.life_years,) if community.accounting == "published" else None
    return _with_nothing(offer, [_installed(community, member, offer, replacements)])


def piece_for(pieces: tuple[CostPiece, ...], count: int) -> CostPiece:
    for piece in pieces:
        if piece.first <= count <= piece.last:
            return piece
    raise ValueError(f"A count of {count} is not on offer.")


def panels_within(community: Community, kw: float) -> int:
    """The most panels in a plant of up to and including `kw`, whatever floating point says."""
    return math.floor(kw / community.panel_kw + 1e-9)


def _installed(
    community: Community, member: Member, offer: Offer, replacements: tuple[int, ...] | None
) -> CostPiece:
    purchase = _purchase_cash_flow(community, member, offer.life_years, replacements)
    paid_share = 1.0 - member.grant_share
    return CostPiece(
        first=max(offer.fewest, 1),
        last=offer.most,
        fixed_eur=offer.fixed_cost_eur * purchase,
        per_unit_eur=offer.unit_cost_eur * purchase
        - offer.unit_upkeep_eur_per_year * _running(community),
        fixed_outlay_eur=offer.fixed_cost_eur * paid_share,
        unit_outlay_eur=offer.unit_cost_eur * paid_share,
    )


def _purchase_cash_flow(
    community: Community, member: Member, life_years: int, replacements: tuple[int, ...] | None
) -> Floats:
    """The cash flow of one euro of price. Grant and deduction apply to the first purchase only.

    Unless the years of `replacements` are given, the asset is bought again at every multiple of
    its life below the horizon, and the unused share of its life may come back at the end.
    """
    horizon = community.terms.horizon_years
    paid_share = 1.0 - member.grant_share
    cash = np.zeros(horizon + 1)
    cash[0] = -paid_share
    cash[1 : DEDUCTION_YEARS + 1] += paid_share * member.tax_deduction_share / DEDUCTION_YEARS
    if replacements is not None:
        cash[[year for year in replacements if year <= horizon]] -= 1.0
        return cash
    cash[life_years:horizon:life_years] -= 1.0
    if community.terms.residual_value:
        cash[horizon] += (-horizon % life_years) / life_years
    return cash


def _running(community: Community) -> Floats:
    """One in each year in which upkeep is due."""
    running = np.ones(community.terms.horizon_years + 1)
    running[: first_earning_year(community)] = 0.0
    return running


def _with_fees(community: Community, piece: CostPiece) -> list[CostPiece]:
    """Splits a PV plant's costs where GSE's yearly fee changes."""
    if not isinstance(community.incentive, CacerIncentive):
        return [piece]
    rules = community.incentive.rules
    free = panels_within(community, rules.fee_free_up_to_kw)
    flat = max(panels_within(community, rules.fee_flat_up_to_kw), free)
    running = _running(community)
    flat_fixed_eur = piece.fixed_eur - rules.fee_flat_eur_per_year * running
    fee_eur_per_kw = rules.fee_eur_per_kw_year * running
    return [
        replace(piece, last=min(piece.last, free)),
        replace(
            piece,
            first=max(piece.first, free + 1),
            last=min(piece.last, flat),
            fixed_eur=flat_fixed_eur,
        ),
        replace(
            piece,
            first=max(piece.first, flat + 1),
            fixed_eur=flat_fixed_eur + rules.fee_flat_up_to_kw * fee_eur_per_kw,
            per_unit_eur=piece.per_unit_eur - community.panel_kw * fee_eur_per_kw,
        ),
    ]


def _with_nothing(offer: Offer, pieces: list[CostPiece]) -> tuple[CostPiece, ...]:
    """Drops empty pieces and adds the choice of buying nothing, unless a pin forbids it."""
    kept = [piece for piece in pieces if piece.first <= piece.last]
    if kept and offer.pinned:
        return tuple(kept)
    if kept and kept[0].first == 1 and not (kept[0].fixed_eur.any() or kept[0].fixed_outlay_eur):
        return (replace(kept[0], first=0), *kept[1:])
    zeros = np.zeros_like(pieces[0].fixed_eur)
    return (CostPiece(0, 0, zeros, zeros, 0.0, 0.0), *kept)
