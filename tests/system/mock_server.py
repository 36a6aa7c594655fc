"""One loopback server that plays both PVGIS and a receiver of webhooks."""

import itertools
import json
import math
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Event, Thread

from tests.service_kit import small_spec

_latitudes = itertools.count(41_000)


def pvgis_spec():
    """A small spec at a site of its own, so that no cache holds its weather."""
    site = {"latitude": next(_latitudes) / 1000, "longitude": 15.0}
    return small_spec(site=site, weather={"kind": "pvgis"})


class MockServer(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.host = f"127.0.0.1:{self.server_port}"
        self.url = f"http://{self.host}"
        self.weather_requests = 0
        self.weather_status = 200
        self.webhooks = []
        self.may_answer = Event()
        self.may_answer.set()

    def __enter__(self):
        Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    @contextmanager
    def holding(self):
        """Keeps a job with PVGIS weather running for as long as a test needs it to."""
        self.weather_requests = 0
        self.may_answer.clear()
        try:
            yield
        finally:
            self.may_answer.set()

    @contextmanager
    def answering(self, status):
        self.weather_status = status
        try:
            yield
        finally:
            self.weather_status = 200


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.weather_requests += 1
        self.server.may_answer.wait()
        self._answer(_typical_year(), self.server.weather_status)

    def do_POST(self):
        self.server.webhooks.append(self.rfile.read(int(self.headers["Content-Length"])))
        self._answer(b"")

    def log_message(self, *_):
        pass

    def _answer(self, body, status=200):
        with suppress(ConnectionError):  # the caller may have been killed meanwhile
            self.send_response(status)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)


@cache
def _typical_year():
    rows = []
    for hour in range(8760):
        stamp = datetime(2019, 1, 1) + timedelta(hours=hour)
        sun = round(max(0.0, math.sin((stamp.hour - 7) / 8 * math.pi)) * (7 < stamp.hour < 15), 3)
        light = {"G(h)": 450 * sun, "Gb(n)": 500 * sun, "Gd(h)": 130 * sun}
        rows.append({"time(UTC)": f"{stamp:%Y%m%d:%H%M}", "T2m": 15.0, **light})
    location = {"latitude": 41.0, "longitude": 15.0, "elevation": 100.0}
    return json.dumps({"inputs": {"location": location}, "outputs": {"tmy_hourly": rows}}).encode()
