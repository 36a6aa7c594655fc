from dataclasses import replace

import numpy as np
import pytest

from recsize.services.finance.years import Years
from recsize.services.model.flows import meter_flows, state_of_charge_kwh
from recsize.services.model.plan import Plan
from tests.builders import community, existing_plant, idle_plan, member, panel_offer

HOME = member("a", [1, 1, 2, 1], [1.5, 0.75, 0, 0], panels=2, batteries=1)
PLAN = Plan(np.array([[1, 2]]), np.array([[[1.0, 1.0, -1.2, -0.42]]]))


def test_metered_flows_by_hand():
    flows = meter_flows(community([HOME]), PLAN, 0)
    assert flows.generation_kwh == pytest.approx([3, 1.5, 0, 0])
    assert flows.import_kwh == pytest.approx([0, 0.5, 0.8, 0.58])
    assert flows.export_kwh == pytest.approx([1, 0, 0, 0])
    assert flows.self_consumed_kwh == pytest.approx([1, 0.5, 1.2, 0.42])
    assert flows.charge_kwh == pytest.approx([1, 1, 0, 0])
    assert flows.discharge_kwh == pytest.approx([0, 0, 1.2, 0.42])


def test_as_published_a_member_may_import_and_export_at_once():
    plan = replace(PLAN, kept_kwh=np.array([[[1.5, 1.5, 0, 0]]]))
    flows = meter_flows(community([HOME], accounting="published"), plan, 0)
    assert flows.self_consumed_kwh == pytest.approx([1.5, 1.5, 0, 0])
    assert flows.import_kwh == pytest.approx([0.5, 0.5, 0.8, 0.58])
    assert flows.export_kwh == pytest.approx([1.5, 0, 0, 0])


def test_a_year_starts_at_the_minimum_state_of_charge():
    soc = state_of_charge_kwh(community([HOME]), PLAN, 0)
    assert soc == pytest.approx([1.4, 2.3, 2.3 - 4 / 3, 0.5])


def test_each_day_starts_from_its_own_state_of_charge():
    plan = replace(PLAN, start_soc_kwh=np.array([[[1.0, 4.0]]]))
    soc = state_of_charge_kwh(community([HOME], cycle_steps=2), plan, 0)
    assert soc == pytest.approx([1.9, 2.8, 4 - 4 / 3, 2.2])


def test_new_panels_wear_and_an_existing_plant_does_not():
    owner = member("a", [0.0], 1.0, panels=2, existing=existing_plant([5.0]))
    worn = community([owner], pv_degradation=0.01)
    output = Years(worn).pv_outputs[1]
    flows = meter_flows(worn, idle_plan(worn, [2]), 0, 1, output)
    assert flows.generation_kwh == pytest.approx([5 + 2 * output])


def test_two_roofs_add_up_and_a_generator_does_not_wear():
    roofs = panel_offer(5).offer("pv", 0.4, np.array([1.0, 0.0]), np.array([0.5, 2.0]))
    turbine = panel_offer(2).offer("generator", 3.0, np.array([10.0, 20.0]))
    place = community([member("a", [0, 0], plants=[roofs, turbine])])
    flows = meter_flows(place, Plan(np.array([[0, 3, 2, 1]]), np.zeros((1, 1, 2))), 0, 0, 0.9)
    assert flows.generation_kwh == pytest.approx([0.9 * 4 + 10, 0.9 * 4 + 20])


@pytest.mark.parametrize(("step_minutes", "limit_kw"), [(60, 0.75), (15, 3.0)])
def test_output_above_the_export_limit_is_curtailed(step_minutes, limit_kw):
    place = community([HOME | {"export_limit_kw": limit_kw}], step_minutes=step_minutes)
    flows = meter_flows(place, PLAN, 0)
    assert flows.export_kwh == pytest.approx([0.75, 0, 0, 0])
    assert flows.curtailed_kwh == pytest.approx([0.25, 0, 0, 0])
