"""Tells a job's `webhook_url` that it ended, signed as the Standard Webhooks spec says."""

from datetime import UTC, datetime

import httpx
import structlog
from sqlalchemy import Engine
from standardwebhooks import Webhook

from recsize import __version__
from recsize.services.plumbing.settings import Settings
from recsize.services.plumbing.webhook_hosts import is_allowed
from recsize.services.schema.job import JobEvent
from recsize.services.store import webhooks

log = structlog.get_logger()

_TIMEOUT_SECONDS = 10


def deliver_next(engine: Engine, settings: Settings) -> bool:
    """Try the webhook that is longest due. False if none is."""
    delivery = webhooks.claim_due(engine)
    if delivery is None:
        return False
    bound = log.bind(job_id=delivery.job.id, attempt=delivery.attempt)
    # Checked again, since the operator may have taken the host off the list.
    if not is_allowed(delivery.url, settings.webhook_hosts):
        bound.warning("webhook_dropped", answer="host not allowed")
        webhooks.remove(engine, delivery)
        return True
    answer = _post(delivery)
    pauses = settings.webhook_retry_seconds
    if isinstance(answer, int) and httpx.codes.is_success(answer):
        bound.info("webhook_delivered")
        webhooks.remove(engine, delivery)
    elif answer == httpx.codes.GONE or delivery.attempt > len(pauses):
        bound.warning("webhook_dropped", answer=answer)
        webhooks.remove(engine, delivery)
    else:
        bound.warning("webhook_postponed", answer=answer)
        webhooks.postpone(engine, delivery, pauses[delivery.attempt - 1])
    return True


def _post(delivery: webhooks.Delivery) -> int | str:
    """The answer's status, or the name of what kept it from coming. Its body is never read."""
    job, now = delivery.job, datetime.now(UTC)
    event = JobEvent(type=f"sizing.{job.status}", timestamp=job.finished_at or now, data=job)
    body = event.model_dump_json()
    message_id = f"msg_{job.id}"  # the same on every retry, so that a receiver can drop repeats
    headers = {
        "content-type": "application/json",
        "user-agent": f"recsize/{__version__}",
        "webhook-id": message_id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": Webhook(delivery.secret).sign(message_id, now, body),
    }
    try:
        with httpx.stream(
            "POST",
            delivery.url,
            content=body,
            headers=headers,
            timeout=_TIMEOUT_SECONDS,
            follow_redirects=False,
        ) as response:
            return response.status_code
    except httpx.HTTPError as error:
        return type(error).__name__
