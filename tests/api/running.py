"""Runs the API in this process, on a loopback port of its own."""

from contextlib import contextmanager
from threading import Thread

import httpx
from prometheus_client.parser import text_string_to_metric_families

from recsize.api.server import ApiServer
from tests.service_kit import eventually


@contextmanager
def running_api(settings):
    server = ApiServer(settings, "127.0.0.1", 0)
    thread = Thread(target=server.run)
    thread.start()
    try:
        eventually(lambda: server.started)
        yield server
    finally:
        server.should_exit = True
        thread.join()


def port_of(server):
    return server.servers[0].sockets[0].getsockname()[1]


def client_of(server, key=None):
    return httpx.Client(
        base_url=f"http://127.0.0.1:{port_of(server)}",
        headers={"Authorization": f"Bearer {key}"} if key else {},
        timeout=90,
        trust_env=False,
        verify=False,  # plain HTTP: loading certificates would only cost time
    )


def problem_of(response):
    """The status and code of an answer, which must be a well-formed problem."""
    assert response.headers["content-type"] == "application/problem+json"
    problem = response.json()
    assert problem["status"] == response.status_code
    assert problem["title"]
    assert problem["detail"]
    assert bool(problem["errors"]) == (response.status_code == 422)
    return response.status_code, problem["code"]


def pointers_of(response):
    assert problem_of(response)[0] == 422
    return [fault["pointer"] for fault in response.json()["errors"]]


def scrape(client):
    families = text_string_to_metric_families(client.get("/metrics").text)
    return {
        (sample.name, *sample.labels.values()): sample.value
        for family in families
        for sample in family.samples
    }
