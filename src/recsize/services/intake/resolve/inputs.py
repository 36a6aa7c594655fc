"""Loads, plants and prices on the study year, as far as they are known without fitting a model."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from recsize.services.arrays import Floats
from recsize.services.errors import Notice, RecsizeError
from recsize.services.intake.findings import Findings
from recsize.services.intake.incentives import incentive_of
from recsize.services.intake.resolve.reading import ENERGY, PRICE, SeriesReader
from recsize.services.intake.rules import check_days
from recsize.services.intake.sources import Sources
from recsize.services.profiles.bands import band_prices
from recsize.services.profiles.hourly import (
    hourly_export,
    hourly_generation,
    hourly_prices,
    import_beside_export,
)
from recsize.services.profiles.loads import check_readings
from recsize.services.profiles.study_year import StudyYear, default_year
from recsize.services.schema.members import BillsLoad, ExistingGeneration, Member
from recsize.services.schema.prices import BandPrice, FlatPrice, MemberTariff, Price
from recsize.services.schema.spec import Spec
from recsize.services.series import TimeSeries

_DEAR_EUR_PER_KWH = 1.0
_LARGE_HOUSEHOLD_KWH = 200_000


@dataclass(frozen=True, eq=False)
class MemberInputs:
    member: Member
    readings: TimeSeries | None
    generation_kwh: Floats | None  # of an existing plant, where it was measured
    buy_eur_per_kwh: Floats
    sell_eur_per_kwh: Floats
    lent_import_kwh: Floats | None  # in the gaps of a meter that exports; NaN in other hours


class _Meter(NamedTuple):
    readings: TimeSeries | None = None
    export_kwh: Floats | None = None
    lent_import_kwh: Floats | None = None


class Inputs:
    """Reads a spec's series. What cannot be read becomes a fault in `findings`, and zeros here."""

    def __init__(self, spec: Spec, sources: Sources, findings: Findings) -> None:
        self.spec, self.findings = spec, findings
        self.reader = SeriesReader(sources, findings)
        site = spec.site
        year = spec.year or default_year(self.reader.all_readings(spec), site.timezone)
        check_days(spec, year, findings)
        self.year = StudyYear(year, site.timezone, site.country)
        self.zeros = np.zeros(self.year.hours)
        self._regular_prices: dict[FlatPrice | BandPrice, Floats] = {}
        self._buy = self._price(spec.tariff.buy, "/tariff/buy", "The buy price")
        self._sell = self._price(spec.tariff.sell, "/tariff/sell", "The sell price")
        self.scheme_eur_per_kwh = {
            field: self._price(price, f"/incentive/{field}", f"The {field.replace('_', ' ')}")
            for field, price in incentive_of(spec).prices.items()
        }

    def members(self) -> Iterator[MemberInputs]:
        """One at a time, since years of quarter hours for everybody would not fit in memory."""
        for index, member in enumerate(self.spec.members):
            at = f"/members/{index}"
            readings, export_kwh, lent_import_kwh = self._meter(member, f"{at}/load")
            generation_kwh = self._generation(member, f"{at}/existing_plant/generation")
            self.findings.warn(_plant_warnings(member, export_kwh is not None), member.id)
            own, buy, sell = member.tariff or MemberTariff(), self._buy, self._sell
            if own.buy:
                buy = self._price(own.buy, f"{at}/tariff/buy", "The buy price", member.id)
            if own.sell:
                sell = self._price(own.sell, f"{at}/tariff/sell", "The sell price", member.id)
            measured_kwh = generation_kwh if export_kwh is None else export_kwh
            yield MemberInputs(member, readings, measured_kwh, buy, sell, lent_import_kwh)
        self.reader.warn_of_unused()

    def _meter(self, member: Member, at: str) -> _Meter:
        """What the meter drew, and what it fed in."""
        if member.load is None or isinstance(member.load, BillsLoad):
            return _Meter()
        with self.findings.at(at):
            meter = self.reader.meter(member.load, at, member.id)
            readings = ENERGY.checked(meter.demand, "The load")
            self.findings.warn(check_readings(readings, self.year, member.id))
            self.findings.warn(_size_warnings(member, readings), member.id)
            if meter.export is None:
                return _Meter(readings)
            if meter.export.step_minutes > 60:
                raise RecsizeError(
                    f"The meter's export has a reading every {meter.export.step_minutes:,} "
                    "minutes, which does not tell when it is shared. Give hourly readings, or "
                    "total consumption as the load and the plant's size in existing_plant."
                )
            export = ENERGY.checked(meter.export, "The export")
            export_kwh, notices = hourly_export(export, self.year, "The meter's export")
            self.findings.warn(notices, member.id)
            return _Meter(readings, export_kwh, import_beside_export(readings, export, self.year))
        return _Meter()

    def _generation(self, member: Member, at: str) -> Floats | None:
        plant, name = member.existing_plant, "The existing plant's generation"
        if isinstance(plant, ExistingGeneration):
            with self.findings.at(at):
                series = self.reader.series(plant.generation, "generation", at, member.id)
                kwh, notices = hourly_generation(ENERGY.checked(series, name), self.year, name)
                self.findings.warn(notices, member.id)
                return kwh
        return None

    def _price(self, price: Price, at: str, name: str, member_id: str | None = None) -> Floats:
        hourly = self.zeros
        if isinstance(price, FlatPrice | BandPrice):
            hourly = self._regular_price(price)
        else:
            with self.findings.at(at):
                series = self.reader.series(price, "price", at, member_id)
                hourly, notices = hourly_prices(PRICE.checked(series, name), self.year, name)
                self.findings.warn(notices, member_id)
        if (mean := hourly.mean()) > _DEAR_EUR_PER_KWH:
            detail = f"{name} averages {mean:.3g} €/kWh. If that is in cents, divide it by 100."
            self.findings.warn([Notice("price_implausible", detail, member_id)])
        return hourly

    def _regular_price(self, price: FlatPrice | BandPrice) -> Floats:
        """Members with equal prices share one array."""
        if price not in self._regular_prices:
            self._regular_prices[price] = (
                np.full(self.year.hours, price.eur_per_kwh)
                if isinstance(price, FlatPrice)
                else band_prices(self.year, price.f1, price.f2, price.f3)
            )
        return self._regular_prices[price]


def _size_warnings(member: Member, readings: TimeSeries) -> Iterator[Notice]:
    yearly_kwh = np.nanmean(readings.values) * 365 * 24 * 60 / readings.step_minutes
    if member.type == "household" and yearly_kwh > _LARGE_HOUSEHOLD_KWH:
        yield Notice(
            "load_implausible",
            f"The load comes to {yearly_kwh:,.0f} kWh a year, far too much for a household. "
            "Check that it is in kWh per step and not in Wh or W, or set the member's type.",
        )


def _plant_warnings(member: Member, meter_exports: bool) -> Iterator[Notice]:
    if meter_exports:
        detail = (
            "The meter records export, so a plant already runs behind it. The plant counts once, "
            "as the meter saw it: demand is the import, and generation is the export. Within an "
            "hour the two are netted. "
        )
        if member.existing_plant:
            detail += "Of existing_plant, only its size, technology and premium are used."
        else:
            detail += "It is taken to earn no premium; if it does, say so in existing_plant."
        yield Notice("plant_behind_meter", detail)
    elif member.existing_plant and member.load and member.load.kind != "series":
        yield Notice(
            "load_taken_as_total",
            "The load is taken as all that the member uses, the part its plant covers included. "
            "If it is only what was bought, give a meter file with import and export instead.",
        )
