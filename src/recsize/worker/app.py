"""The Celery worker: one job at a time, with the sweeper and the webhooks on threads beside it."""

import os
import signal
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial
from threading import Thread

import structlog
from celery import Celery
from celery.platforms import EX_OK
from celery.worker import state as celery_state
from kombu.exceptions import OperationalError as BrokerError
from sqlalchemy import Engine

from recsize.services.plumbing.broker import SIZING_TASK, celery_options
from recsize.services.plumbing.logs import configure_logging
from recsize.services.plumbing.settings import Settings
from recsize.services.store import leases
from recsize.services.store.database import UNAVAILABLE, connect
from recsize.services.store.migrate import require_migrated
from recsize.worker.runner import Runner
from recsize.worker.sweeper import apply_retention, recover_jobs
from recsize.worker.webhooks import deliver_next

log = structlog.get_logger()

_WEBHOOK_THREADS = 4  # so that one slow receiver does not hold up the others


def run_worker(settings: Settings) -> None:
    """Work until SIGTERM or SIGINT, then hand back the running job and return."""
    configure_logging(settings.log_level)
    engine = connect(settings.require("database_url"))
    celery = _create_celery(settings.require("broker_url"))
    require_migrated(engine)
    # For the solver process, whose numpy would start a thread for every core of the host.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", str(settings.solver_threads))
    with closing(Runner(engine, settings)) as runner:

        def stop(_number: int, _frame: object) -> None:
            runner.is_stopping = True
            celery_state.should_stop = EX_OK

        @celery.task(name=SIZING_TASK)
        def size(_job_id: str | None = None) -> None:
            runner.run_waiting_jobs()

        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, stop)
        _start_chores(engine, settings)
        runner.warm_up()
        if not runner.is_stopping:
            log.info("worker_warm")
            _repeat(partial(_wake_if_idle, engine, celery, runner), settings.sweep_seconds)
            # Unlike `celery.Worker`, this leaves signals and logging to us.
            celery.WorkController(
                without_gossip=True, without_mingle=True, without_heartbeat=True
            ).start()


def _create_celery(broker_url: str) -> Celery:
    celery = Celery("recsize")
    celery.conf.update(
        celery_options(broker_url),
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_channel_error_retry=True,
        worker_enable_remote_control=False,  # cancelling goes through the database
        worker_prefetch_multiplier=1,
        worker_concurrency=1,
        worker_pool="solo",  # the runner has its own process to compute in
    )
    return celery


def _start_chores(engine: Engine, settings: Settings) -> None:
    chores: list[Callable[[], bool | None]] = [partial(recover_jobs, engine)]
    chores += [partial(deliver_next, engine, settings)] * _WEBHOOK_THREADS
    if settings.retention_days is not None:
        chores.append(partial(apply_retention, engine, settings.retention_days))
    for chore in chores:
        _repeat(chore, settings.sweep_seconds)


def _wake_if_idle(engine: Engine, celery: Celery, runner: Runner) -> None:
    """A job waits while we are idle, so its message was lost or never sent: send another."""
    if not runner.is_busy and leases.any_queued(engine):
        celery.send_task(SIZING_TASK)


def _repeat(chore: Callable[[], bool | None], pause_seconds: float) -> None:
    """Run a chore for as long as the process lives, pausing unless it says there is more."""

    def loop() -> None:
        while True:
            try:
                if chore():
                    continue
            except (*UNAVAILABLE, BrokerError) as error:
                log.debug("chore_postponed", exc_info=error)
            except Exception:
                log.exception("chore_failed")
            time.sleep(pause_seconds)

    Thread(target=loop, daemon=True).start()
