"""Tells a job's `webhook_url` that it ended, signed as the Standard Webhooks spec says."""

import asyncio
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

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

_TIMEOUT_SECONDS = 20  # for the whole exchange; the spec advises 15 to 30
_LONGEST_RETRY_AFTER_SECONDS = 86_400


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
    answer, asked_seconds = asyncio.run(_post(delivery))
    pauses = settings.webhook_retry_seconds
    if isinstance(answer, int) and httpx.codes.is_success(answer):
        bound.info("webhook_delivered")
        webhooks.remove(engine, delivery)
    elif answer == httpx.codes.GONE or delivery.attempt > len(pauses):
        bound.warning("webhook_dropped", answer=answer)
        webhooks.remove(engine, delivery)
    else:
        bound.warning("webhook_postponed", answer=answer)
        webhooks.postpone(engine, delivery, max(pauses[delivery.attempt - 1], asked_seconds))
    return True


async def _post(delivery: webhooks.Delivery) -> tuple[int | str, float]:
    """The answer's status, or the name of what kept it from coming; and the pause it asks for."""
    job, now = delivery.job, datetime.now(UTC)
    event = JobEvent(type=f"sizing.{job.status}", timestamp=job.finished_at or now, data=job)
    body = event.model_dump_json()
    message_id = f"msg_{job.id}"  # the same on every retry, so that a receiver can drop repeats
    headers = {
        "content-type": "application/json",
        "user-agent": f"recsize/{__version__}",
        "webhook-id": message_id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": " ".join(
            Webhook(secret).sign(message_id, now, body) for secret in delivery.secrets
        ),
    }
    try:
        # httpx's own limit is on each read, which a receiver could drag out a byte at a time.
        async with (
            httpx.AsyncClient(timeout=None, follow_redirects=False) as client,
            asyncio.timeout(_TIMEOUT_SECONDS),
            client.stream("POST", delivery.url, content=body, headers=headers) as response,
        ):
            return response.status_code, _retry_after_seconds(response)  # the body is never read
    except (httpx.HTTPError, TimeoutError) as error:
        return type(error).__name__, 0


def _retry_after_seconds(response: httpx.Response) -> float:
    """The header holds seconds or a date (RFC 9110). Anything else counts as none."""
    text, seconds = response.headers.get("retry-after", ""), 0.0
    with suppress(ValueError, OverflowError):
        if text.isdecimal():
            seconds = float(text)
        else:
            date = parsedate_to_datetime(text)
            seconds = (date.replace(tzinfo=date.tzinfo or UTC) - datetime.now(UTC)).total_seconds()
    return min(seconds, _LONGEST_RETRY_AFTER_SECONDS)
