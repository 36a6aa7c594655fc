import asyncio
from concurrent.futures import ThreadPoolExecutor

import pytest

from recsize.api.waiting import Waiters
from recsize.services.store.database import POOL_SIZE
from tests.api.running import problem_of, scrape
from tests.service_kit import eventually, run_sql


@pytest.fixture
def waiting(client):
    """The number of requests that the server is holding."""
    return lambda: scrape(client)["recsize_waiting_clients",]


def test_many_waiters_hold_no_connections_and_all_hear_of_the_end(client, engine, queued, waiting):
    connections = "SELECT pid FROM pg_stat_activity WHERE datname = current_database()"
    before = len(run_sql(engine, connections))
    with ThreadPoolExecutor(90) as pool:
        answers = [pool.submit(client.get, queued, params={"wait": 60}) for _ in range(90)]
        eventually(lambda: waiting() == 90)
        assert len(run_sql(engine, connections)) <= before + POOL_SIZE
        assert client.get(queued).json()["status"] == "queued"
        client.post(f"{queued}/cancel")
        eventually(lambda: waiting() == 0, seconds=30)
    assert {answer.result().json()["status"] for answer in answers} == {"cancelled"}


def test_a_wait_that_runs_out_returns_the_job_as_it_is(client, queued):
    answer = client.get(queued, params={"wait": 0.2})
    assert answer.json()["status"] == "queued"
    assert answer.elapsed.total_seconds() >= 0.2


def test_a_job_deleted_while_awaited_is_not_found(client, engine, queued, waiting):
    with ThreadPoolExecutor(1) as pool:
        answer = pool.submit(client.get, queued, params={"wait": 60})
        eventually(waiting)
        run_sql(engine, "DELETE FROM jobs")  # the route cancels first, which a waiter may see
        assert problem_of(answer.result(timeout=30)) == (404, "not_found")


def test_closing_lets_every_waiter_go():
    async def never_ends(job_ids):
        return job_ids

    async def wait_and_close():
        waiters = Waiters(never_ends)
        early = asyncio.create_task(waiters.wait("a", 3600))
        await asyncio.sleep(0)
        waiters.close()
        _, pending = await asyncio.wait(
            [early, asyncio.create_task(waiters.wait("b", 3600))], timeout=30
        )
        return pending

    assert not asyncio.run(wait_and_close())
