"""Italy's CACER rules (DM 414/2023), as gathered from public summaries in December 2026."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Tier:
    up_to_kw: float
    base_eur_per_mwh: float
    cap_eur_per_mwh: float


_NORTH = (
    "Emilia-Romagna",
    "Friuli-Venezia Giulia",
    "Liguria",
    "Lombardia",
    "Piemonte",
    "Trentino-Alto Adige",
    "Valle d'Aosta",
    "Veneto",
)
_CENTRE = ("Abruzzo", "Lazio", "Marche", "Toscana", "Umbria")
_SOUTH = ("Basilicata", "Calabria", "Campania", "Molise", "Puglia", "Sardegna", "Sicilia")
REGIONAL_EUR_PER_MWH = (
    dict.fromkeys(_NORTH, 10.0) | dict.fromkeys(_CENTRE, 4.0) | dict.fromkeys(_SOUTH, 0.0)
)


@dataclass(frozen=True)
class CacerRules:
    as_of: str = "2026-12"
    years: int = 20
    tiers: tuple[Tier, ...] = (Tier(200, 80, 120), Tier(600, 70, 110), Tier(1000, 60, 100))
    reference_price_eur_per_mwh: float = 180.0
    regional_eur_per_mwh: Mapping[str, float] = field(default_factory=REGIONAL_EUR_PER_MWH.copy)
    max_grant_share: float = 0.4
    cut_at_max_grant: float = 0.5
    surplus_threshold: float = 0.55
    surplus_threshold_with_grant: float = 0.45
    fee_free_up_to_kw: float = 3.0
    fee_flat_up_to_kw: float = 20.0
    fee_flat_eur_per_year: float = 15.0
    fee_eur_per_kw_year: float = 1.0
