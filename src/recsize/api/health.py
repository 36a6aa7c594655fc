"""Routes for probes and monitoring. They need no key and show no tenant's data."""

import asyncio
from typing import Literal

from fastapi import APIRouter
from fastapi.responses import PlainTextResponse
from pydantic import BaseModel

from recsize import __version__
from recsize.api.context import Context
from recsize.api.metrics import render_metrics
from recsize.api.problems import ProblemError, problems
from recsize.services.store.migrate import is_migrated

router = APIRouter(tags=["operation"], responses=problems(403, 503))


class Health(BaseModel):
    status: Literal["ok"]
    version: str


_HEALTHY = Health(status="ok", version=__version__)


@router.get("/healthz", operation_id="get_health")
async def get_health() -> Health:
    """The process is alive."""
    return _HEALTHY


@router.get("/readyz", operation_id="get_readiness")
async def get_readiness(context: Context) -> Health:
    """The database is reachable and migrated. Jobs run without the broker, so it is not asked."""
    if not await context.query(is_migrated):
        raise ProblemError(503, "not_migrated", "The database awaits `recsize migrate`.")
    await context.quick.warmed_up()
    return _HEALTHY


@router.get("/metrics", operation_id="get_metrics", response_class=PlainTextResponse)
async def get_metrics(context: Context) -> PlainTextResponse:
    """Queue depth, job seconds, failures and request times, for Prometheus."""
    is_broker_up = await asyncio.to_thread(context.queue.is_reachable)
    text = await context.query(render_metrics, len(context.waiters), is_broker_up)
    return PlainTextResponse(text, media_type="text/plain; version=0.0.4")
