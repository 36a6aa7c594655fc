import gzip
import json
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from recsize.services.schema.limits import MAX_BODY_BYTES
from tests.api.running import port_of, problem_of
from tests.service_kit import count_rows, meter_csv, small_spec

GZIP = {"Content-Encoding": "gzip"}
MEBIBYTE = b" " * 2**20


def test_a_gzip_body_is_the_same_request_as_a_plain_one(client):
    body, key = json.dumps(small_spec()).encode() + MEBIBYTE * 9, {"Idempotency-Key": "same"}
    packed = client.post("/v1/sizings", content=gzip.compress(body), headers=GZIP | key)
    assert packed.status_code == 202
    assert client.post("/v1/sizings", content=body, headers=key).json() == packed.json()


@pytest.mark.parametrize(
    "content", [b"{}", gzip.compress(b"{}", mtime=0)[:-5], gzip.compress(b"{}", mtime=0) + b"x"]
)
def test_broken_gzip_is_named(client, content):
    answer = client.post("/v1/sizings", content=content, headers=GZIP)
    assert problem_of(answer) == (400, "invalid_gzip")


def test_a_declared_length_past_the_limit_is_refused_before_the_body_is_sent(client, api_server):
    with socket.create_connection(("127.0.0.1", port_of(api_server)), timeout=30) as connection:
        connection.sendall(
            "POST /v1/files HTTP/1.1\r\nHost: localhost\r\n"
            f"Authorization: {client.headers['authorization']}\r\n"
            f"Content-Length: {MAX_BODY_BYTES + 1}\r\n\r\n".encode()
        )
        assert connection.recv(12) == b"HTTP/1.1 413"


def head(client):
    return (
        "POST /v1/files HTTP/1.1\r\nHost: localhost\r\nContent-Length: 1000\r\n"
        f"Authorization: {client.headers['authorization']}\r\n\r\n"
    ).encode()


def answer_until_closed(api_server, first, *, after_answer=b""):
    """Raises if the server keeps the connection."""
    with socket.create_connection(("127.0.0.1", port_of(api_server)), timeout=30) as connection:
        connection.sendall(first)
        answer = connection.recv(2**16)
        with suppress(ConnectionError):
            connection.sendall(after_answer)
            while more := connection.recv(2**16):
                answer += more
        return answer


def test_a_client_that_stalls_anywhere_loses_its_connection(client, api_server, configure):
    configure(stall_seconds=0.5)
    stalled = answer_until_closed(api_server, head(client) + b"start,kwh")
    assert stalled.startswith(b"HTTP/1.1 408")
    assert b'"body_stalled"' in stalled
    assert answer_until_closed(api_server, b"") == b""
    assert answer_until_closed(api_server, head(client)[:30]) == b""
    refused = head(client).replace(b"rsk_", b"bad_")
    assert answer_until_closed(api_server, refused, after_answer=b"a").startswith(b"HTTP/1.1 401")


def test_a_slow_upload_and_a_long_wait_are_no_stall(client, configure, queued):
    def slowly():
        for line in meter_csv(days=2).splitlines(keepends=True):
            time.sleep(0.05)
            yield line

    configure(stall_seconds=2)
    with ThreadPoolExecutor(1) as pool:
        waited = pool.submit(client.get, queued, params={"wait": 2.4})
        assert client.post("/v1/files", content=slowly()).status_code == 201
    assert waited.result().status_code == 200


def test_a_chunked_body_is_cut_off_at_the_limit(client, engine):
    answer = client.post("/v1/files", content=iter([MEBIBYTE] * 128 + [b" "]))
    assert problem_of(answer) == (413, "body_too_large")
    assert "128 MiB" in answer.json()["detail"]
    assert count_rows(engine, "files") == 0


@pytest.mark.parametrize(("path", "headers"), [("/v1/sizings", GZIP), ("/v1/files", {})])
def test_a_small_body_that_unpacks_past_the_limit_is_refused(client, path, headers):
    answer = client.post(path, content=gzip.compress(MEBIBYTE) * 200, headers=headers)
    assert problem_of(answer)[0] == 413


def test_forms_and_other_encodings_are_explained(client):
    form = client.post("/v1/files", files={"file": b"a,b"})
    assert problem_of(form) == (415, "unsupported_media_type")
    brotli = client.post("/v1/sizings", content=b"{}", headers={"Content-Encoding": "br"})
    assert problem_of(brotli) == (415, "unsupported_encoding")
