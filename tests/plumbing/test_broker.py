"""The manual's `rediss://` address, against a real Valkey behind TLS."""

import re
import shutil
import socket
import ssl
import subprocess
from contextlib import closing, suppress
from pathlib import Path
from select import select
from socketserver import BaseRequestHandler, ThreadingTCPServer
from threading import Thread

import pytest
from structlog.testing import capture_logs

from recsize.api.queue import Queue
from recsize.services.plumbing.broker import warn_if_unverified

MANUAL = (Path(__file__).parents[2] / "docs" / "deploying.md").read_text()
CHECKED = re.search(r"rediss://\S+?(\?[^`\s]+)", MANUAL)[1]


def is_reachable(url):
    with closing(Queue(url)) as queue:
        return queue.is_reachable()


class Tls(BaseRequestHandler):
    """Stands before the embedded broker, which may be built without TLS."""

    def handle(self):
        with (
            suppress(OSError),  # the client did not like our certificate
            self.server.context.wrap_socket(self.request, server_side=True) as client,
            socket.socket(socket.AF_UNIX) as valkey,
        ):
            valkey.connect(self.server.valkey_path)
            other = {client: valkey, valkey: client}
            while data := (sender := select(list(other), [], [])[0][0]).recv(2**16):
                other[sender].sendall(data)


@pytest.fixture
def tls_port(valkey_server, tmp_path):
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    certify = "openssl req -x509 -newkey rsa:2048 -nodes -days 1 -keyout key -out cert -subj /CN=a"
    names = ["-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run([*certify.split(), *names], cwd=tmp_path, check=True, capture_output=True)
    with ThreadingTCPServer(("127.0.0.1", 0), Tls) as server:
        server.daemon_threads, server.valkey_path = True, str(valkey_server.socket_path)
        server.context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        server.context.load_cert_chain(tmp_path / "cert", tmp_path / "key")
        Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server.server_address[1]
        server.shutdown()


def test_only_the_manuals_address_checks_the_certificate_and_its_name(tls_port, tmp_path):
    trusting = f"{CHECKED}&ssl_ca_certs={tmp_path}/cert"
    assert is_reachable(f"rediss://127.0.0.1:{tls_port}/0")  # though nobody vouches for it
    assert not is_reachable(f"rediss://127.0.0.1:{tls_port}/0{CHECKED}")
    assert is_reachable(f"rediss://127.0.0.1:{tls_port}/0{trusting}")
    assert not is_reachable(f"rediss://localhost:{tls_port}/0{trusting}")


@pytest.mark.parametrize(
    ("url", "warnings"),
    [
        ("rediss://:hunter2@broker/0", 1),
        ("rediss://:hunter2@broker/0?ssl_cert_reqs=none", 1),
        (f"rediss://:hunter2@broker/0{CHECKED}", 0),
        ("redis://:hunter2@broker/0", 0),
    ],
)
def test_an_address_that_checks_nothing_earns_a_warning(url, warnings):
    with capture_logs() as events:
        warn_if_unverified(url)
    assert len(events) == warnings
    assert "hunter2" not in str(events)
