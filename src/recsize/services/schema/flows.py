"""Hourly flows as JSON columns."""

from datetime import datetime
from typing import Self

from pydantic import AwareDatetime

from recsize.services.flows import FlowTable
from recsize.services.schema.result import Answer


class Flows(Answer):
    """The first year of a member or of the community, one item an hour in each column."""

    timestamps: list[AwareDatetime]
    """When each hour starts, on the local clock."""
    weight: list[float]
    """How many hours of the year each row stands for."""
    demand_kwh: list[float]
    generation_kwh: list[float]
    self_consumed_kwh: list[float]
    charge_kwh: list[float]
    discharge_kwh: list[float]
    soc_kwh: list[float]
    """The state of charge at the hour's end."""
    import_kwh: list[float]
    export_kwh: list[float]
    shared_kwh: list[float] | None = None
    """Only for the community."""

    @classmethod
    def of(cls, table: FlowTable) -> Self:
        return cls(
            timestamps=[datetime.fromisoformat(stamp) for stamp in table.timestamps()],
            weight=table.weight.tolist(),
            **{name: column.tolist() for name, column in table.columns.items()},
        )
