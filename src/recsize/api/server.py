"""Runs the API on uvicorn."""

import asyncio
import signal
import socket
from typing import cast

import structlog
import uvicorn
from fastapi import FastAPI
from uvicorn.protocols.http.h11_impl import H11Protocol

from recsize.api.app import create_app
from recsize.api.guard import is_loopback
from recsize.services.errors import RecsizeError
from recsize.services.plumbing.broker import warn_if_unverified
from recsize.services.plumbing.logs import configure_logging
from recsize.services.plumbing.settings import Settings
from recsize.services.store import keys
from recsize.services.store.database import UNAVAILABLE, connect, unusable
from recsize.services.store.migrate import require_migrated

log = structlog.get_logger()


class _Connection(H11Protocol):
    """Hangs up on a client that stalls where no route is listening, as uvicorn does not: before
    the end of its headers, or in the rest of a body that was refused."""

    _timer: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._restart_timer()

    def data_received(self, data: bytes) -> None:
        self._restart_timer()
        super().data_received(data)

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        if self._timer is not None:
            self._timer.cancel()

    def _restart_timer(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        seconds = cast(FastAPI, self.config.app).state.context.settings.stall_seconds
        self._timer = self.loop.call_later(seconds, self._hang_up_unless_answering)

    def _hang_up_unless_answering(self) -> None:
        if self.cycle is None or self.cycle.response_complete:
            self.transport.close()


class ApiServer(uvicorn.Server):
    def __init__(self, settings: Settings, host: str, port: int) -> None:
        self._app = create_app(settings)
        config = uvicorn.Config(
            self._app,
            host,
            port,
            http=_Connection,
            log_config=None,
            access_log=False,
            timeout_graceful_shutdown=10,
        )
        super().__init__(config)

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        log.info("api_listening", host=self.config.host, port=self.config.port)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._app.state.context.waiters.close()  # or each would hold up the shutdown
        await super().shutdown(sockets)


def check_host(settings: Settings, host: str) -> None:
    """Refuse to listen beyond loopback while anyone who connects would be let in."""
    engine = connect(settings.require("database_url"))
    try:
        require_migrated(engine)
        if not is_loopback(host) and not keys.has_keys(engine):
            raise RecsizeError(
                f"To listen on {host} the service needs an API key. "
                "Create one with `recsize keys create`, or listen on 127.0.0.1.",
                code="key_required",
            )
    except UNAVAILABLE as error:
        raise unusable(error) from None
    finally:
        engine.dispose()


def run_api(settings: Settings, host: str, port: int) -> None:
    """Serve until SIGTERM or SIGINT."""
    configure_logging(settings.log_level)
    warn_if_unverified(settings.require("broker_url"))
    check_host(settings, host)
    server = ApiServer(settings, host, port)
    # Once it has shut down, uvicorn raises the signal again, to whatever handled it before.
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, server.handle_exit)
    server.run()
