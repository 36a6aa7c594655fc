"""Runs the API on uvicorn."""

import signal
import socket

import structlog
import uvicorn

from recsize.api.app import create_app
from recsize.api.guard import is_loopback
from recsize.services.errors import RecsizeError
from recsize.services.plumbing.logs import configure_logging
from recsize.services.plumbing.settings import Settings
from recsize.services.store import keys
from recsize.services.store.database import UNAVAILABLE, connect
from recsize.services.store.migrate import require_migrated

log = structlog.get_logger()


class ApiServer(uvicorn.Server):
    def __init__(self, settings: Settings, host: str, port: int) -> None:
        self._app = create_app(settings)
        config = uvicorn.Config(
            self._app, host, port, log_config=None, access_log=False, timeout_graceful_shutdown=10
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
        detail = "The database does not answer. Check RECSIZE_DATABASE_URL."
        raise RecsizeError(detail, code="database_unavailable") from error
    finally:
        engine.dispose()


def run_api(settings: Settings, host: str, port: int) -> None:
    """Serve until SIGTERM or SIGINT."""
    configure_logging(settings.log_level)
    settings.require("broker_url")
    check_host(settings, host)
    server = ApiServer(settings, host, port)
    # Once it has shut down, uvicorn raises the signal again, to whatever handled it before.
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, server.handle_exit)
    server.run()
