"""The API, its workers and the embedded servers they lack, started and stopped as one."""

import os
import socket
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import httpx

from recsize.cli.embedded.child import Child
from recsize.cli.embedded.folder import DataFolder, open_folder
from recsize.cli.embedded.postgres import Postgres
from recsize.cli.embedded.valkey import Valkey
from recsize.cli.environment import migrate
from recsize.cli.interrupts import uninterrupted
from recsize.services.errors import RecsizeError
from recsize.services.plumbing.settings import Settings

_RECSIZE = (sys.executable, "-P", "-m", "recsize.cli")  # -P: no imports from the current folder
_LOOPBACK_OF = {"0.0.0.0": "127.0.0.1", "::": "::1"}


@dataclass(frozen=True)
class Service:
    url: str
    children: list[Child]


@contextmanager
def running_service(
    settings: Settings, data_dir: Path, *, host: str, port: int, workers: int, quiet: bool = False
) -> Iterator[Service]:
    """Yields once the API answers. If `quiet`, the roles log to files in the data folder."""
    with ExitStack() as stack:
        folder = stack.enter_context(open_folder(data_dir))
        port = _free_port(host, port)
        url = _local_url(host, port)
        servers, environment = _start_servers(stack, folder, settings)
        if "solver_threads" not in settings.model_fields_set:
            environment["RECSIZE_SOLVER_THREADS"] = str(max(settings.solver_threads // workers, 1))

        role = partial(Child, folder=folder, env=environment)
        log = folder.path / "recsize.log" if quiet else None
        command = [*_RECSIZE, "api", f"--host={host}", f"--port={port}"]
        roles = [role("api", command, log=log, is_ready=partial(_answers, url))]
        roles += [role(f"worker-{n + 1}", [*_RECSIZE, "worker"], log=log) for n in range(workers)]
        stack.callback(_stop_together, roles)
        for child in roles:
            child.start()
        roles[0].wait_ready()
        yield Service(url, servers + roles)


def _start_servers(
    stack: ExitStack, folder: DataFolder, settings: Settings
) -> tuple[list[Child], dict[str, str]]:
    """Returns the servers that had to be embedded, and an environment that names both URLs."""
    servers: list[Child] = []
    database_url, broker_url = settings.database_url, settings.broker_url
    if database_url is None:
        servers.append(postgres := stack.enter_context(Postgres(folder)))
        database_url = postgres.url
    if broker_url is None:
        servers.append(valkey := stack.enter_context(Valkey(folder)))
        broker_url = valkey.url
    migrate(database_url)
    if settings.database_url is None:
        folder.share_database(database_url)
    urls = {"RECSIZE_DATABASE_URL": database_url, "RECSIZE_BROKER_URL": broker_url}
    return servers, {**os.environ, **urls}


@uninterrupted()
def _stop_together(children: list[Child]) -> None:
    """One by one, a worker would take the job that the one before had just handed back."""
    with ThreadPoolExecutor(len(children)) as threads:
        list(threads.map(Child.stop, children))


def _free_port(host: str, port: int) -> int:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        with socket.socket(family) as probe:
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            probe.bind((host, port))
            return int(probe.getsockname()[1])
    except OSError as error:
        raise RecsizeError(
            f"Cannot listen on {host} port {port}: {error.strerror}. "
            "Choose another with --host or --port.",
            code="cannot_listen",
        ) from None


def _local_url(host: str, port: int) -> str:
    host = _LOOPBACK_OF.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _answers(url: str) -> bool:
    try:
        # No TLS is spoken, and loading the certificates for each probe would be slow.
        return httpx.get(f"{url}/healthz", trust_env=False, verify=False).is_success
    except httpx.TransportError:
        return False
