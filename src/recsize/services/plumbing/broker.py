"""What the API and the workers agree on about the broker.

A message only wakes a worker, which then takes jobs from the database until none is waiting. So
a message that is lost, or delivered twice, does no harm.
"""

from typing import Any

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
