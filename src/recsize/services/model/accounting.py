"""How energy and years are counted: as meters and spreadsheets do, or as the paper does.

Every departure of the paper is here, and docs/model.md sets the two side by side.
"""

from dataclasses import dataclass

from recsize.services.model.assets import AssetKind


@dataclass(frozen=True)
class Accounting:
    first_earning_year: int = 1  # of income and upkeep; the investment is in year 0
    renews_assets: bool = True  # at each multiple of their life, with a value left at the end
    nets_flows: bool = True  # a meter imports or exports, and its imports are what is bought
    days_start_alike: bool = False  # all seasonal days share one state of charge
    day_weight: float | None = None  # of each seasonal day; its season's days if None
    keeps_energy: bool = True  # fitted days are scaled to the energy that was measured
    has_optical_losses: bool = True  # reflection and low light lower the PV yield

    def replacement_years(self, kind: AssetKind, life: int, horizon_years: int) -> range:
        if self.renews_assets:
            return range(life, horizon_years, life)
        return range(life, min(life, horizon_years) + 1) if kind == "battery" else range(0)


METERED = Accounting()

# The paper lets a member sell what it could have used, and credits energy as it enters the
# battery, so that losses count as savings. It replaces the battery once, and panels never.
PUBLISHED = Accounting(
    first_earning_year=0,
    renews_assets=False,
    nets_flows=False,
    days_start_alike=True,
    day_weight=91.0,
    keeps_energy=False,
    has_optical_losses=False,
)
