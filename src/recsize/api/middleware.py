"""What surrounds every request: its id, the keyless guard, errors as problems, a log line."""

import re
import secrets
import time
from dataclasses import asdict

import structlog
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from recsize.api.guard import keyless_refusal
from recsize.api.metrics import observe_request
from recsize.api.problems import as_problem
from recsize.services.store import keys
from recsize.services.store.database import is_id

log = structlog.get_logger()

_REQUEST_ID = re.compile(r"[\w.:-]{1,64}", re.ASCII)
_PROBES = ("/healthz", "/readyz", "/metrics")


class RequestScope:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._has_keys = False  # keys are revoked but never removed, so this never turns back

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        began = time.perf_counter()
        request_id = scope.setdefault("state", {})["request_id"] = _request_id(scope)
        status = None

        async def send_stamped(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                headers = MutableHeaders(scope=message)
                headers.append("X-Request-ID", request_id)
                headers.setdefault("X-Content-Type-Options", "nosniff")
                headers.setdefault("Cache-Control", "no-store")
            await send(message)

        with structlog.contextvars.bound_contextvars(request_id=request_id):
            try:
                await self._guard(scope)
                await self._app(scope, receive, send_stamped)
            except Exception as error:
                if status is not None:
                    raise
                await as_problem(error).response()(scope, receive, send_stamped)
            finally:
                _record(scope, status or 500, time.perf_counter() - began)

    async def _guard(self, scope: Scope) -> None:
        if not self._has_keys and (refusal := keyless_refusal(scope)):
            self._has_keys = await scope["app"].state.context.query(keys.has_keys)
            if not self._has_keys:
                raise refusal


def _request_id(scope: Scope) -> str:
    offered = Headers(scope=scope).get("x-request-id", "")
    return offered if _REQUEST_ID.fullmatch(offered) else secrets.token_hex(8)


def _record(scope: Scope, status: int, seconds: float) -> None:
    """Only the route's pattern is kept: a path or a query may hold anything, even a key."""
    route = getattr(scope.get("route"), "path", "unmatched")
    observe_request(scope["method"], route, status, seconds)
    event = {"method": scope["method"], "route": route, "status": status}
    if is_id(resource := scope.get("path_params", {}).get("id", "")):
        event["file_id" if route.startswith("/v1/files") else "job_id"] = resource
    if caller := scope["state"].get("caller"):
        event |= asdict(caller)
    write = log.debug if route in _PROBES and status == 200 else log.info
    write("request", **event, seconds=round(seconds, 4))
