"""The two objectives, and the plans that were not asked for."""

from dataclasses import dataclass, replace

from recsize.services.analyses.risk import scale_buy_prices, scale_sell_prices
from recsize.services.analyses.size_curve import panels_of
from recsize.services.analyses.standalone import go_alone, no_worse_than
from recsize.services.finance.returns import TOLERANCE_EUR, payback_year
from recsize.services.finance.settlement import Settlement, settle
from recsize.services.finance.valuation import Valuation
from recsize.services.intake.prepare import Prepared
from recsize.services.model.plan import Plan, SolverOptions, least_units
from recsize.services.monitor import Monitor
from recsize.services.schema.advice import Alternative, AlternativeMember, AlternativeName, Outlook
from recsize.services.schema.spec import Spec
from recsize.services.schema.uncertainty import Uncertainty
from recsize.services.sizing.optimiser import Optimiser

_GAP = 0.005  # at least
_SHARE_OF_LIMIT = 0.1  # of the sizing's time limit, for each


def at_low_prices(valuation: Valuation, uncertainty: Uncertainty) -> Valuation:
    """Buy and sell prices, and a scheme's market price, each lower by its spread."""
    community = scale_buy_prices(valuation.community, 1 - uncertainty.buy_price)
    return Valuation(scale_sell_prices(community, 1 - uncertainty.sell_price), valuation.years)


@dataclass(frozen=True, eq=False)
class OtherPlans:
    """Sized by the decomposition on the whole year, which is quicker than a MILP of four days."""

    spec: Spec
    prepared: Prepared
    valuation: Valuation
    options: SolverOptions
    monitor: Monitor

    def beside(self, plan: Plan) -> dict[AlternativeName, Plan]:
        """`plan` is the study's own, and stands for its objective."""
        spec, hourly = self.spec, self.valuation
        if not spec.solver.is_whole_year:
            hourly = Valuation(self.prepared.whole_year)
        if spec.finance.objective == "cautious":
            other = self._best(hourly, plan)
            highest = max(plan, other, key=lambda each: settle(self.valuation, each).npv_eur)
            cautious = plan
        else:
            highest, cautious = plan, self._best(at_low_prices(hourly, spec.uncertainty), plan)
        half = self._for_half(hourly, highest)
        return {"highest_npv": highest, "cautious": cautious, "half_outlay": half}

    def _best(self, aim: Valuation, known: Plan) -> Plan:
        plan = self._sized(aim)
        return known if (plan.units == known.units).all() else plan

    def _for_half(self, hourly: Valuation, highest: Plan) -> Plan:
        """A budget counts cash. Where loans let it buy more than half, it is set without them."""
        valuation, community = self.valuation, hourly.community
        least = least_units(valuation.community)
        if (highest.units == least).all():
            return highest
        ends = settle(valuation, valuation.idle_plan(least)), settle(valuation, highest)
        outlay_eur = sum(each.outlay_eur.sum() for each in ends) / 2
        investment_eur = sum(each.investment_eur.sum() for each in ends) / 2
        halved = replace(community, terms=replace(community.terms, budget_eur=outlay_eur))
        plan = self._sized(Valuation(halved, hourly.years))
        if settle(valuation, plan).investment_eur.sum() <= investment_eur + TOLERANCE_EUR:
            return plan
        parties = tuple(replace(party, loan=None) for party in community.parties)
        terms = replace(community.terms, budget_eur=investment_eur)
        return self._sized(
            Valuation(replace(community, parties=parties, terms=terms), hourly.years)
        )

    def _sized(self, aim: Valuation) -> Plan:
        alone = None
        if self.spec.finance.no_worse_than_alone:
            alone, alone_eur = go_alone(aim, self._optimiser(), self.monitor)
            aim = no_worse_than(aim, alone_eur)
        plan = self._optimiser().size(aim, self.monitor, alone).plan
        if self.spec.solver.is_whole_year:
            return plan
        on_days = Optimiser(self.spec.solver.method, self.options)
        return on_days.dispatch(self.valuation, plan.units, self.monitor)

    def _optimiser(self) -> Optimiser:
        gap, limit_s = max(self.options.gap, _GAP), _SHARE_OF_LIMIT * self.options.time_limit_s
        return Optimiser("full_year", replace(self.options, gap=gap, time_limit_s=limit_s))


def describe(name: AlternativeName, settlement: Settlement, outlooks: list[Outlook]) -> Alternative:
    plan, investment_eur = settlement.plan, settlement.investment_eur
    members = [
        AlternativeMember(
            id=meter.id,
            panels=panels_of(meter, plan.units[index]),
            batteries=int(plan.batteries[index]),
            investment_eur=investment_eur[index],
            npv_eur=settlement.npv_by_year_eur[index, -1],
            payback_year=payback_year(settlement.npv_by_year_eur[index]),
            chance_of_loss=outlooks[index].chance_of_loss,
        )
        for index, meter in enumerate(settlement.valuation.community.meters)
    ]
    return Alternative(
        name=name,
        investment_eur=investment_eur.sum(),
        npv_eur=settlement.npv_eur,
        outlook=outlooks[-1],
        members=members,
    )
