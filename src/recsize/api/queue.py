"""The API's side of the broker. It knows the task by name alone, and so loads no solver."""

from concurrent.futures import ThreadPoolExecutor

import structlog
from celery import Celery
from kombu.exceptions import OperationalError

from recsize.services.plumbing.broker import SIZING_TASK, celery_options

log = structlog.get_logger()


class Queue:
    def __init__(self, broker_url: str) -> None:
        self._celery = Celery("recsize", set_as_current=False)
        self._celery.conf.update(celery_options(broker_url))
        self._sender = ThreadPoolExecutor(1, "queue")

    def announce(self, job_id: str) -> None:
        """Wake a worker. No answer waits for this: the job is safe, and a sweep finds it too."""
        self._sender.submit(self._send, job_id)

    def is_reachable(self) -> bool:
        with self._celery.connection_for_write() as connection:
            try:
                connection.ensure_connection(max_retries=0)
            except OperationalError:
                return False
        return True

    def close(self) -> None:
        self._sender.shutdown(cancel_futures=True)
        self._celery.close()

    def _send(self, job_id: str) -> None:
        try:
            self._celery.send_task(SIZING_TASK, args=[job_id], ignore_result=True)
        except Exception as error:
            log.warning("job_not_announced", job_id=job_id, exc_info=error)
