from dataclasses import replace

import numpy as np
import pytest

from recsize.services.finance.cacer_rules import CacerRules, Tier
from recsize.services.finance.plants import (
    existing_plant_class,
    new_plant_class,
    premium_eur_per_kwh,
)
from tests.builders import cacer, community, existing_plant, member

ZONAL_EUR_PER_KWH = [-0.02, 0.1, 0.15, 0.18, 0.3]


def eur_per_mwh(kw=None, *, existing=None, incentive=None, business_share=0.0, grant_share=0.0):
    owner = member("a", [0.0] * 5, grant_share=grant_share)
    place = community([owner], incentive=incentive or cacer(ZONAL_EUR_PER_KWH), panel_kw=0.1)
    if existing is None:
        plant = new_plant_class(place, owner, round(10 * kw))
    else:
        plant = existing_plant_class(place, existing)
    return 1000 * premium_eur_per_kwh(place, plant, np.full(5, business_share))


@pytest.mark.parametrize(
    ("kw", "expected"),
    [
        (200, [120, 120, 110, 80, 80]),
        (200.1, [110, 110, 100, 70, 70]),
        (600, [110, 110, 100, 70, 70]),
        (1000, [100, 100, 90, 60, 60]),
        (1000.1, [0, 0, 0, 0, 0]),
    ],
)
def test_the_premium_follows_the_zonal_price_and_the_plant_s_tier(kw, expected):
    assert eur_per_mwh(kw) == pytest.approx(expected)


@pytest.mark.parametrize(("region", "extra"), [("Veneto", 10), ("Lazio", 4), ("Sicilia", 0)])
def test_the_regional_part_is_for_pv_only_and_above_the_cap(region, extra):
    incentive = cacer(ZONAL_EUR_PER_KWH, region)
    wind = existing_plant([0] * 5, kw=250, is_pv=False, earns_premium=True)
    assert eur_per_mwh(6, incentive=incentive)[0] == pytest.approx(120 + extra)
    assert eur_per_mwh(existing=wind, incentive=incentive)[0] == pytest.approx(110)


@pytest.mark.parametrize(
    ("grant_share", "business_share", "expected"),
    [(0.4, 1, 65), (0.2, 1, 97.5), (0.4, 0.2, 117), (0.4, 0, 130), (0.41, 0, 0)],
)
def test_a_grant_cuts_the_premium_on_what_businesses_draw(grant_share, business_share, expected):
    north = cacer(ZONAL_EUR_PER_KWH, "Piemonte")
    rate = eur_per_mwh(6, incentive=north, business_share=business_share, grant_share=grant_share)
    assert rate[0] == pytest.approx(expected)


def test_a_plant_without_the_right_earns_no_premium():
    assert not eur_per_mwh(existing=existing_plant([0] * 5)).any()


def test_the_rules_can_be_overridden():
    rules = CacerRules(tiers=(Tier(5000, 50, 200),), reference_price_eur_per_mwh=150)
    rate = eur_per_mwh(3000, incentive=replace(cacer(ZONAL_EUR_PER_KWH), rules=rules))
    assert rate == pytest.approx([200, 100, 50, 50, 50])
