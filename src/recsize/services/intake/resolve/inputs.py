"""Loads, plants and prices on the study year, as far as they are known without fitting a model."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from recsize.services.arrays import Floats
from recsize.services.errors import Notice, RecsizeError
from recsize.services.intake.findings import Findings
from recsize.services.intake.incentives import incentive_of
from recsize.services.intake.resolve.reading import ENERGY, PRICE, YIELD, SeriesReader
from recsize.services.intake.rules import check_days
from recsize.services.intake.sources import Sources
from recsize.services.profiles.bands import band_prices
from recsize.services.profiles.loads import check_readings, check_total, load_spread
from recsize.services.profiles.market import market_prices
from recsize.services.profiles.on_year import (
    export_on_year,
    generation_on_year,
    import_beside_export,
    prices_on_year,
)
from recsize.services.profiles.study_year import StudyYear, default_year
from recsize.services.profiles.time_of_use import time_of_use_prices
from recsize.services.readers.parsed import Quantity
from recsize.services.schema.members import BillsLoad, Member
from recsize.services.schema.plants import ExistingGeneration
from recsize.services.schema.prices import (
    BandPrice,
    FlatPrice,
    MarketPrice,
    MemberTariff,
    Price,
    RitiroDedicato,
    SellPrice,
)
from recsize.services.schema.series import Series
from recsize.services.schema.spec import Spec
from recsize.services.schema.time_of_use import TimeOfUsePrice
from recsize.services.series import STEP_NAMES, TimeSeries
from recsize.services.wording import quoted

_DEAR_EUR_PER_KWH = 1.0
_LARGE_HOUSEHOLD_KWH = 200_000
_MOST_OF_RATING = 1.25

_RegularPrice = FlatPrice | BandPrice | TimeOfUsePrice | MarketPrice


@dataclass(frozen=True, eq=False)
class MemberInputs:
    member: Member
    readings: TimeSeries | None
    generation_kwh: Floats | None  # of an existing plant, where it was measured
    buy_eur_per_kwh: Floats
    sell_eur_per_kwh: Floats
    lent_import_kwh: Floats | None  # in the gaps of a meter that exports; NaN in other steps
    given_kwh: dict[str, Floats]  # by asset: the output of a generator, or of a roof's kW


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
        self.year = StudyYear(year, site.timezone, site.country, spec.step_minutes)
        self.zeros = np.zeros(self.year.steps)
        self._regular_prices: dict[_RegularPrice, Floats] = {}
        self._buy = self._price(spec.tariff.buy, "/tariff/buy", "The buy price")
        self.scheme_eur_per_kwh = {
            field: self._price(price, f"/incentive/{field}", f"The {field.replace('_', ' ')}")
            for field, price in incentive_of(spec).prices.items()
        }
        self._sell = self._sell_price(spec.tariff.sell, "/tariff/sell")
        self._compare_prices(None, self._buy, self._sell)

    def members(self) -> Iterator[MemberInputs]:
        """One at a time, since years of quarter hours for everybody would not fit in memory."""
        for index, member in enumerate(self.spec.members):
            at = f"/members/{index}"
            readings, export_kwh, lent_import_kwh = self._meter(member, f"{at}/load")
            generation_kwh = self._existing_kwh(member, f"{at}/existing_plant/generation")
            self.findings.warn(
                _plant_warnings(self.spec, member, export_kwh is not None), member.id
            )
            own, buy, sell = member.tariff or MemberTariff(), self._buy, self._sell
            if own.buy:
                buy = self._price(own.buy, f"{at}/tariff/buy", "The buy price", member.id)
            if own.sell:
                sell = self._sell_price(own.sell, f"{at}/tariff/sell", member.id)
            self._compare_prices(member, buy, sell)
            measured_kwh = generation_kwh if export_kwh is None else export_kwh
            outputs = self._given_outputs(member, at)
            yield MemberInputs(member, readings, measured_kwh, buy, sell, lent_import_kwh, outputs)
        self.reader.warn_of_unused()

    def _meter(self, member: Member, at: str) -> _Meter:
        """What the meter drew, and what it fed in."""
        if member.load is None:
            return _Meter()
        if isinstance(member.load, BillsLoad):
            self.findings.warn(load_spread(60, self.year), member.id)
            return _Meter()
        with self.findings.at(at):
            meter = self.reader.meter(member.load, at, member.id)
            readings = ENERGY.checked(meter.demand, "The load")
            total_kwh = member.load.annual_kwh
            self.findings.warn(check_readings(readings, self.year, member.id, total_kwh))
            self.findings.warn(load_spread(readings.step_minutes, self.year), member.id)
            if total_kwh is not None:
                with self.findings.at(f"{at}/annual_kwh"):
                    self.findings.warn(check_total(readings, self.year, total_kwh), member.id)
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
            export_kwh, notices = export_on_year(export, self.year, "The meter's export")
            self.findings.warn(notices, member.id)
            return _Meter(readings, export_kwh, import_beside_export(readings, export, self.year))
        return _Meter()

    def _existing_kwh(self, member: Member, at: str) -> Floats | None:
        plant, name = member.existing_plant, "The existing plant's generation"
        if isinstance(plant, ExistingGeneration):
            return self.output_kwh(plant.generation, "generation", at, name, member.id)
        return None

    def _given_outputs(self, member: Member, at: str) -> dict[str, Floats]:
        outputs = {}
        for index, roof in enumerate(member.roofs or []):
            if roof.kwh_per_kwp:
                pointer, name = f"{at}/roofs/{index}/kwh_per_kwp", f"The yield of {quoted(roof.id)}"
                outputs[roof.id] = self.output_kwh(
                    roof.kwh_per_kwp, "yield", pointer, name, member.id
                )
        for index, unit in enumerate(member.generators or []):
            pointer = f"{at}/generators/{index}/generation"
            name = f"The output of {quoted(unit.id)}"
            kwh = self.output_kwh(unit.generation, "generation", pointer, name, member.id)
            if (peak_kw := self.peak_kw(kwh)) > _MOST_OF_RATING * unit.unit_kw:
                detail = (
                    f"{name} reaches {peak_kw:,.4g} kW, and unit_kw is {unit.unit_kw:g}. It is "
                    "used as given: check that it is one unit's, in kWh per interval."
                )
                figures = {"peak_kw": peak_kw, "unit_kw": unit.unit_kw}
                self.findings.warn([Notice("output_above_rating", detail, member.id, figures)])
            outputs[unit.id] = kwh
        return outputs

    def peak_kw(self, kwh: Floats) -> float:
        return float(kwh.max()) * self.year.steps_an_hour

    def output_kwh(
        self, source: Series, quantity: Quantity, at: str, name: str, member_id: str | None = None
    ) -> Floats:
        """A plant's generation, or a yield per kWp."""
        with self.findings.at(at):
            series = self.reader.series(source, quantity, at, member_id)
            series = (YIELD if quantity == "yield" else ENERGY).checked(series, name)
            kwh, notices = generation_on_year(series, self.year, name)
            self.findings.warn(notices, member_id)
            return kwh
        return self.zeros

    def _compare_prices(self, member: Member | None, buy: Floats, sell: Floats) -> None:
        """Holds the incentive's prices against a member's own, or the common ones in use."""
        prices, member_id = dict(self.scheme_eur_per_kwh), member.id if member else None
        for side, eur_per_kwh in (("buy", buy), ("sell", sell)):
            if member:
                applies = getattr(member.tariff, side, None) is not None
            else:
                applies = self.spec.uses_common_price(side)
            if applies:
                prices[side] = eur_per_kwh
        self.findings.warn(incentive_of(self.spec).price_cautions(prices, member_id), member_id)

    def _sell_price(self, price: SellPrice, at: str, member_id: str | None = None) -> Floats:
        if not isinstance(price, RitiroDedicato):
            return self._price(price, at, "The sell price", member_id)
        zonal = self.scheme_eur_per_kwh.get("zonal_price", self.zeros)
        if price.zonal_price:
            zonal = self._price(
                price.zonal_price, f"{at}/zonal_price", "The zonal price", member_id
            )
        return price.loss_factor * zonal

    def sell_price_paid(self, read: MemberInputs, generation_kwh: Floats) -> Floats:
        """Ritiro dedicato pays its minimum for the whole year, where the market pays less."""
        if terms := self.spec.ritiro_dedicato(read.member):
            least = terms.minimum_eur_per_kwh
            if generation_kwh @ read.sell_eur_per_kwh < least * generation_kwh.sum():
                return self._regular_price(FlatPrice(kind="flat", eur_per_kwh=least))
        return read.sell_eur_per_kwh

    def _price(self, price: Price, at: str, name: str, member_id: str | None = None) -> Floats:
        by_step = self.zeros
        if isinstance(price, _RegularPrice):
            by_step = self._regular_price(price)
        else:
            with self.findings.at(at):
                series = self.reader.series(price, "price", at, member_id)
                by_step, notices = prices_on_year(PRICE.checked(series, name), self.year, name)
                self.findings.warn(notices, member_id)
        if (mean := by_step.mean()) > _DEAR_EUR_PER_KWH:
            detail = f"{name} averages {mean:.3g} €/kWh. If that is in cents, divide it by 100."
            figures = {f"{at.rpartition('/')[2]}_eur_per_kwh": float(mean)}
            self.findings.warn([Notice("price_implausible", detail, member_id, figures)])
        return by_step

    def _regular_price(self, price: _RegularPrice) -> Floats:
        """Members with equal prices share one array."""
        if price not in self._regular_prices:
            match price:
                case FlatPrice():
                    by_step = np.full(self.year.steps, price.eur_per_kwh)
                case BandPrice():
                    by_step = band_prices(self.year, price.f1, price.f2, price.f3)
                case TimeOfUsePrice():
                    by_step = time_of_use_prices(self.year, *price.table_eur_per_kwh())
                case MarketPrice():
                    by_step = market_prices(price.mean_eur_per_kwh, self.year)
            self._regular_prices[price] = by_step
        return self._regular_prices[price]


def _size_warnings(member: Member, readings: TimeSeries) -> Iterator[Notice]:
    yearly_kwh = np.nanmean(readings.values) * 365 * 24 * 60 / readings.step_minutes
    if member.type == "household" and yearly_kwh > _LARGE_HOUSEHOLD_KWH:
        yield Notice(
            "load_implausible",
            f"The load comes to {yearly_kwh:,.0f} kWh a year, far too much for a household. "
            "Check that it is in kWh per step and not in Wh or W, or set the member's type.",
            figures={"annual_kwh": float(yearly_kwh)},
        )


def _plant_warnings(spec: Spec, member: Member, meter_exports: bool) -> Iterator[Notice]:
    if meter_exports:
        detail = (
            "The meter records export, so a plant already runs behind it. The plant counts once, "
            "as the meter saw it: demand is the import, and generation is the export. Within "
            f"each {STEP_NAMES[spec.step_minutes]} the two are netted."
        )
        if member.existing_plant:
            detail += " Of existing_plant, only its size, technology and premium are used."
        elif spec.incentive.kind != "shared_supply":
            detail += " It is taken to earn no premium; if it does, say so in existing_plant."
        yield Notice("plant_behind_meter", detail)
    elif member.existing_plant and member.load and member.load.kind != "series":
        yield Notice(
            "load_taken_as_total",
            "The load is taken as all that the member uses, the part its plant covers included. "
            "If it is only what was bought, give a meter file with import and export instead.",
        )
