"""Flows as JSON columns: of energy by the step, and of cash by the year."""

from datetime import datetime
from typing import Self, get_args

from pydantic import AwareDatetime

from recsize.services.flows import FlowTable
from recsize.services.model.parts import IncentivePart, Part
from recsize.services.schema.fields import Answer
from recsize.services.schema.result import Outcome


class Flows(Answer):
    """The first year of a member or of the community, one item a step in each column.

    A step is an hour or a quarter hour, as the spec's `step_minutes` says.
    """

    timestamps: list[AwareDatetime]
    """When each step starts, on the local clock."""
    weight: list[float]
    """How many steps of the year each row stands for."""
    demand_kwh: list[float]
    generation_kwh: list[float]
    self_consumed_kwh: list[float]
    charge_kwh: list[float]
    discharge_kwh: list[float]
    soc_kwh: list[float]
    """The state of charge at the step's end."""
    import_kwh: list[float]
    export_kwh: list[float]
    shared_kwh: list[float] | None = None
    """Only for the community. What is shared by the hour goes to its quarters as they import."""
    curtailed_kwh: list[float] | None = None
    """Generated, and lost to an export limit. Absent from the flows of release 0.1.0."""

    @classmethod
    def of(cls, table: FlowTable) -> Self:
        return cls(
            timestamps=[datetime.fromisoformat(stamp) for stamp in table.timestamps()],
            weight=table.weight.tolist(),
            **{name: column.tolist() for name, column in table.columns.items()},
        )


class CashFlows(Answer):
    """The cash of a member or of the community, by source and year."""

    parts: dict[str, list[float]]
    """Euros in years 0 to the horizon, undiscounted and with payments negative, for every source
    of `cash_flow_parts_eur`. They add up to `cash_flow_by_year_eur`. A result of release 0.1.0
    recorded no sources, and has only `investment` and `other`."""
    incentive_parts: dict[IncentivePart, list[float]] | None = None
    """Under shared supply, what `incentive` is made of, as in `shared_supply.parts_eur`."""

    @classmethod
    def of(cls, outcome: Outcome) -> Self:
        first_eur, *later_eur = outcome.cash_flow_by_year_eur
        nil = [0.0] * len(later_eur)
        if (known := outcome.cash_flow_parts_eur) is not None:
            supply = outcome.shared_supply
            return cls(
                parts={part: known.get(part, [0.0, *nil]) for part in get_args(Part)},
                incentive_parts=supply.parts_eur if supply else None,
            )
        return cls(
            parts={
                "investment": [0.0 - outcome.investment_eur, *nil],
                "other": [first_eur + outcome.investment_eur, *later_eur],
            }
        )
