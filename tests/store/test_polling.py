import asyncio

from recsize.services.store import keys
from recsize.services.store.polling import JobPoller
from tests.service_kit import add_job, run_sql


def test_the_shortcut_shows_a_job_only_to_its_tenant_and_survives_a_cut_connection(engine):
    async def poll(poller):
        keyless, job = add_job(engine, keys.DEFAULT_TENANT), add_job(engine, "acme")
        assert await poller.find("", keyless.id) == (
            keys.Caller(keys.DEFAULT_TENANT, None),
            keyless,
        )
        assert await poller.find("", job.id) is None

        info, key = keys.create_key(engine, "acme")
        found = (keys.Caller("acme", info.id), job)
        assert await poller.find(key, job.id) == found
        assert await poller.find(key, keyless.id) is None
        assert await poller.find("", keyless.id) is None

        run_sql(
            engine,
            "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity "
            "WHERE datname = current_database() AND pid <> pg_backend_pid()",
        )
        assert await poller.find(key, job.id) is None
        assert await poller.find(key, job.id) == found

        keys.revoke_key(engine, info.id)
        assert await poller.find(key, job.id) is None
        await poller.close()

    asyncio.run(poll(JobPoller(engine)))
