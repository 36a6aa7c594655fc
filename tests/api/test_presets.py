from tests.specs import ROSETO


def test_a_spec_comes_back_with_the_values_that_its_preset_lists(client):
    [preset] = client.get("/v1/presets").json()["items"]
    values = {each["field"]: each["value"] for each in preset["values"] if each["basis"]}
    site, members = ROSETO | {"region": "Puglia"}, [{"id": "home"}]
    spec = {"preset": preset["name"], "site": site, "members": members}
    resolved = client.post("/v1/sizings/validate", json=spec).json()["spec"]
    assert resolved["pv"]["price_list"] == values["pv.price_list"]
    assert resolved["members"][0]["sales_tax_rate"] == values["members[].sales_tax_rate"] == 0.23
