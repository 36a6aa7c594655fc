import asyncio
from contextlib import closing

import pytest

from recsize.api.helpers import Helpers
from recsize.api.problems import ProblemError
from recsize.services.store.keys import has_keys
from tests.api.helper_work import crash, fail_quoting


def test_a_helper_that_dies_costs_one_request(api_settings, client):
    async def crash_then_work(helpers):
        with pytest.raises(ProblemError) as died:
            await helpers.run(crash)
        with pytest.raises(ProblemError) as failed:
            await helpers.run(fail_quoting, "0.731 kWh")
        return died.value.problem, failed.value.problem, await helpers.run(has_keys)

    with closing(Helpers(api_settings)) as helpers:
        died, failed, answer = asyncio.run(crash_then_work(helpers))
    assert (died.status, died.code) == (503, "helper_died")
    assert (failed.status, failed.code) == (500, "internal_error")
    assert "0.731" not in failed.model_dump_json()
    assert answer is True
