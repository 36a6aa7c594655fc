import re
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.colors import to_rgb

from recsize.services.report import charts, energy_figures, money_figures
from recsize.services.report.charts import Scale, Series
from recsize.services.report.language import load_language
from tests.report.samples import awkward, by_hand

# Machado, Oliveira and Fernandes (2009), at full severity, on linear RGB.
COLOUR_BLINDNESS = {
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritanopia": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}


def words(chart):
    return [text.text for text in ElementTree.fromstring(chart.svg).iter("text")]


def outlines(chart, colour):
    """The corners of each shape filled with a colour, in points."""
    return [
        np.array(re.findall(r"-?[\d.]+", path.get("d")), float).reshape(-1, 2)
        for path in ElementTree.fromstring(chart.svg).iter("path")
        if f"fill: {colour}" in path.get("style", "")
    ]


def test_bars_are_as_long_as_their_figures():
    chart = money_figures.bills_chart(by_hand().subject())
    baker, neighbour = (np.ptp(bar[:, 0]) for bar in outlines(chart, charts.GREY))
    assert neighbour / baker == pytest.approx(4, rel=1e-4)
    assert {"baker", "€2,628", "€2,190", "€ a year"} <= set(words(chart))


def test_a_day_draws_what_comes_in_above_zero_and_what_is_left_below():
    winter, *_ = energy_figures.season_charts(by_hand().subject("baker"), by_hand().flows("baker"))
    [produced], [bought], [sold] = (
        outlines(winter, colour) for colour in (charts.ORANGE, charts.BLUE, charts.SKY)
    )
    zero = produced[:, 1].max()
    kwh_pt = (zero - produced[:, 1].min()) / 2
    assert bought[0, 1] == pytest.approx(zero)
    assert bought[1, 1] == pytest.approx(zero - kwh_pt)
    assert sold[:, 1].max() == pytest.approx(zero + kwh_pt)


def test_axes_carry_units_and_the_languages_numbers():
    chart = money_figures.npv_chart(by_hand().subject(lang="it"))
    assert {"€ di oggi", "anni dall'acquisto", "−2.000", "4.000"} <= set(words(chart))


def test_a_band_is_drawn_and_all_zeros_are_no_trouble():
    line = Series("", [0, 0], charts.BLUE, ())
    band = Series("", [[0, 0], [0, 0]], charts.PALE_BLUE)
    chart = charts.line_chart(load_language("en"), "", "€", Scale("", {}), [line], band)
    assert len(outlines(chart, charts.PALE_BLUE)) == 1


def test_names_are_drawn_as_typed_on_one_line_that_fits():
    names = words(money_figures.incentives_chart(awkward().subject()))
    assert "$x^$ \\frac {{ 7 * 7 }} {count}" in names
    assert 'two lines "quoted" & <b>' in names
    assert any(name.startswith("東京都") and name.endswith("…") for name in names)


@pytest.mark.parametrize("blindness", COLOUR_BLINDNESS)
def test_the_colours_of_a_day_stay_apart_for_colour_blind_readers(blindness):
    days = energy_figures.season_charts(awkward().subject(), awkward().flows())
    colours = {series.colour for day in days for series in day.legend if series.dashes is None}
    assert len(colours) == 6
    linear = np.array([to_rgb(colour) for colour in colours]) ** 2.2
    seen = 255 * np.clip(linear @ np.transpose(COLOUR_BLINDNESS[blindness]), 0, 1) ** (1 / 2.2)
    assert min(np.linalg.norm(one - other) for one, other in combinations(seen, 2)) > 30
