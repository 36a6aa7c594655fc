from dataclasses import replace

import pytest

from recsize.services.schemes.cacer import CacerRules, Tier
from tests.builders import cacer, community, existing_plant, idle_plan, member, priced

ZONAL_EUR_PER_KWH = [-0.02, 0.1, 0.15, 0.18, 0.3]


def eur_per_mwh(kw=0, *, existing=None, incentive=None, business_share=0.0, grant_share=0.0):
    """The premium in each hour, where the plant exports just what two consumers draw."""
    panels, incentive = round(10 * kw), incentive or cacer(ZONAL_EUR_PER_KWH)
    members = [
        member(
            "a",
            [0.0] * 5,
            1 / max(panels, 1),
            panels=panels,
            existing=existing,
            grant_share=grant_share,
        ),
        member("shop", [business_share] * 5, type="business"),
        member("home", [1 - business_share] * 5),
    ]
    place = community(
        members, incentive=replace(incentive, transmission_eur_per_kwh=0), panel_kw=0.1
    )
    earnings = priced(place, idle_plan(place, [panels, 0, 0])).earnings
    assert earnings.shared_kwh == pytest.approx([1] * 5)
    return 1000 * earnings.eur_per_kwh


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
    wind = existing_plant([1] * 5, kw=250, is_pv=False, earns_premium=True)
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
    assert not eur_per_mwh(existing=existing_plant([1] * 5)).any()


def test_the_rules_can_be_overridden():
    rules = CacerRules(tiers=(Tier(5000, 50, 200),), reference_price_eur_per_mwh=150)
    rate = eur_per_mwh(3000, incentive=replace(cacer(ZONAL_EUR_PER_KWH), rules=rules))
    assert rate == pytest.approx([200, 100, 50, 50, 50])


def test_one_building_also_gets_the_losses_it_avoids():
    incentive = replace(cacer(ZONAL_EUR_PER_KWH), is_one_building=True)
    assert eur_per_mwh(6, incentive=incentive)[1] == pytest.approx(120 + 0.68 + 2.6)


def test_a_rising_zonal_price_lowers_the_premium():
    incentive = replace(cacer([0.15], transmission_eur_per_kwh=0), zonal_escalation=0.1)
    members = [member("a", [0], 1000, panels=1), member("b", [1000])]
    place = community(members, weight=1, incentive=incentive, horizon_years=4)
    paid_eur = priced(place, idle_plan(place, [1, 0])).parts_eur["incentive"].sum(axis=0)
    assert paid_eur == pytest.approx([0, 110, 95, 80, 80])
