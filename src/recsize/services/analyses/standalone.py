"""What each member would earn with no community, and the floor that this may set."""

from dataclasses import replace

from recsize.services.arrays import Floats
from recsize.services.finance.settlement import settle
from recsize.services.finance.valuation import Valuation
from recsize.services.model.plan import Plan
from recsize.services.monitor import Monitor
from recsize.services.schemes.fixed import without_community
from recsize.services.sizing.optimiser import Optimiser

_CENT_EUR = 0.01


def go_alone(valuation: Valuation, optimiser: Optimiser, monitor: Monitor) -> tuple[Plan, Floats]:
    """The best plan with no community, and each party's NPV under it."""
    plan = optimiser.size_alone(valuation, monitor)
    return plan, npv_alone_eur(valuation, plan)


def npv_alone_eur(valuation: Valuation, plan: Plan) -> Floats:
    alone = Valuation(without_community(valuation.community), valuation.years)
    return settle(alone, plan).npv_by_year_eur[:, -1]


def no_worse_than(valuation: Valuation, floor_eur: Floats) -> Valuation:
    """Holds each party to an NPV, less a cent so that rounding cannot rule its own plan out."""
    parties = tuple(
        replace(party, min_npv_eur=npv_eur - _CENT_EUR)
        for party, npv_eur in zip(valuation.community.parties, floor_eur.tolist(), strict=True)
    )
    return Valuation(replace(valuation.community, parties=parties), valuation.years)
