"""What the API and the workers agree on about the broker.

A message only wakes a worker, which then takes jobs from the database until none is waiting, as
it also does at every sweep. So a message that is lost, or delivered twice, does no harm.
"""

from typing import Any
from urllib.parse import parse_qsl

import structlog

log = structlog.get_logger()

SIZING_TASK = "recsize.size"
QUEUE = "recsize"


def celery_options(broker_url: str) -> dict[str, Any]:
    return {
        "broker_url": broker_url,
        "broker_transport_options": {
            "socket_connect_timeout": 2,
            "socket_timeout": 5,
            "max_retries": 0,  # a sender gives up at once; the sweeper makes up for it
        },
        "task_default_queue": QUEUE,
        "task_ignore_result": True,
        "task_publish_retry": False,
    }


def warn_if_unverified(broker_url: str) -> None:
    """Left to itself, kombu encrypts a `rediss://` connection but takes any certificate."""
    demand = dict(parse_qsl(broker_url.partition("?")[2])).get("ssl_cert_reqs")
    if broker_url.startswith("rediss://") and demand not in ("required", "CERT_REQUIRED"):
        cure = "Add ?ssl_cert_reqs=required&ssl_check_hostname=true to RECSIZE_BROKER_URL."
        log.warning("broker_certificate_unchecked", cure=cure)
