"""Five real homes, sized by the paper's methods through the running service."""

import gzip
import json

import pytest

from tests.reference_data import data_file
from tests.slow import slow


@pytest.mark.parametrize(
    ("name", "method", "gap"),
    [
        ("retail_5", "seasonal_days", 0.001),
        ("paper_5_payback", "seasonal_days", 0.001),
        ("paper_5_payback", "published", 0.005),
        pytest.param("retail_5", "published", 0.005, marks=slow),
    ],
)
def test_a_reference_community_is_sized_to_its_gap(serve, name, method, gap):
    spec = json.loads(gzip.decompress(data_file(f"reference/{name}.json.gz").read_bytes()))
    solver = {"method": method, "gap": gap}
    result = serve.api.result(serve.api.submit(spec | {"solver": solver, "analyses": []}))
    assert result["solver"]["status"] == "optimal"
    assert result["solver"]["gap"] <= gap
    assert [m["id"] for m in result["members"]] == [m["id"] for m in spec["members"]]
    assert result["community"]["pv_kw"] > 0
