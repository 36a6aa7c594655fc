"""The client against a loopback server that answers as PVGIS documents."""

import os
import socket
import threading
import time
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

from recsize.services.plumbing.pvgis import PvgisBusyError, PvgisClient, PvgisError
from tests.readers.samples import pvgis_json, sunny_year

YEAR = pvgis_json()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.paths.append(self.path)
        status, body = self.server.answers.pop(0) if self.server.answers else (200, YEAR)
        if status is None:
            self.server.closing.wait()
            return
        self.send_response(status)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server():
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.paths, server.answers, server.closing = [], [], threading.Event()
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.closing.set()
        server.shutdown()


@pytest.fixture
def client(server, tmp_path):
    url = f"http://127.0.0.1:{server.server_port}/api/v5_3/"
    return PvgisClient(url, tmp_path / "cache", backoff_s=0)


def failure(client):
    with pytest.raises(PvgisError) as caught:
        client.typical_year(45, 8)
    assert "POST /v1/files" in caught.value.detail
    return caught.value.detail


def test_a_site_is_fetched_once(client, server):
    for latitude in (45, 45.0001):
        weather = replace(client).typical_year(latitude, -8.25)
        np.testing.assert_array_equal(weather.global_horizontal_w_m2.values, sunny_year()[1])
    assert server.paths == ["/api/v5_3/tmy?lat=45.000&lon=-8.250&outputformat=json"]
    client.typical_year(46, -8.25)
    assert len(server.paths) == 2


def test_a_damaged_or_unwritable_cache_only_costs_a_request(client, server):
    client.typical_year(45, 8)
    (cached,) = client.cache_dir.iterdir()
    cached.write_bytes(YEAR[:1000])
    client.typical_year(45, 8)
    assert cached.read_bytes() == YEAR
    assert replace(client, cache_dir=cached / "under a file").typical_year(45, 8).latitude == 45
    assert len(server.paths) == 3


def test_coordinates_leave_the_cache_after_its_days(client, server):
    def age(days):
        for path in client.cache_dir.iterdir():
            os.utime(path, (time.time() - days * 86_400,) * 2)

    client.typical_year(45, 8)
    age(days=29)
    client.typical_year(45, 8)
    assert len(server.paths) == 1
    age(days=31)
    client.typical_year(45, 8)
    assert len(server.paths) == 2
    age(days=31)
    client.expire_cache()
    assert list(client.cache_dir.iterdir()) == []


@pytest.mark.parametrize(("status", "is_busy"), [(429, True), (529, True), (404, False)])
def test_being_busy_is_told_from_being_broken(client, server, status, is_busy):
    server.answers += [(status, b"")] * 3
    with pytest.raises(PvgisError) as caught:
        client.typical_year(45, 8)
    assert isinstance(caught.value, PvgisBusyError) == is_busy


def test_rate_limits_and_overload_are_tried_again(client, server):
    server.answers += [(429, b""), (529, b"")]
    assert client.typical_year(45, 8).latitude == 45
    assert len(server.paths) == 3


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ((503, b""), "status 503"),
        ((302, b""), "status 302"),
        ((200, b"<html>"), "not a typical year"),
    ],
)
def test_a_lasting_failure_is_named_and_not_cached(client, server, answer, cause):
    server.answers += [answer] * 3
    assert cause in failure(client)
    assert len(server.paths) == 3
    assert not client.cache_dir.exists()


def test_a_refusal_is_passed_on_and_not_tried_again(client, server):
    server.answers.append((400, b'{"message": "Location over the sea", "status": 400}'))
    assert "Location over the sea" in failure(client)
    assert len(server.paths) == 1


def test_a_silent_server_times_out(client, server):
    server.answers.append((None, b""))
    assert "did not answer within 0.1 s" in failure(replace(client, timeout_s=0.1, attempts=1))


def test_with_no_network_the_error_says_how_to_upload_a_file():
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{unanswered.getsockname()[1]}"
        assert "could not be reached" in failure(PvgisClient(url, backoff_s=0))
