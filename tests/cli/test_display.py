import json

from recsize.cli.display import print_result


def outcome(panels, investment_eur, payback_year):
    sizes = {"panels": panels, "pv_kw": 0.5 * panels, "batteries": 0, "shared_kwh": 0}
    money = {"npv_eur": 900, "incentive_eur": 0, "distribution_factor": 0.5}
    return sizes | money | {"investment_eur": investment_eur, "payback_year": payback_year}


def test_a_payback_is_shown_for_who_pays_and_not_for_who_has_the_panels(capsys):
    result = {
        "members": [outcome(10, 0, 0) | {"id": "host"}, outcome(0, 6000, 12) | {"id": "owner"}],
        "community": outcome(10, 6000, 9),
        "solver": {"method": "full_year", "status": "optimal", "gap": 0, "seconds": 1},
        "warnings": [],
    }
    print_result(json.dumps(result).encode())
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["host", "10", "5.0", "0", "0", "900", "-", "50.0%"] in rows
    assert ["owner", "0", "0.0", "0", "6,000", "900", "year", "12", "50.0%"] in rows
