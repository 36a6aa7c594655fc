import base64
import hashlib
import hmac
import json
import time
from contextlib import suppress
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from recsize.services.plumbing.settings import Settings
from recsize.services.store import jobs, webhooks
from recsize.worker import webhooks as sender
from recsize.worker.webhooks import deliver_next
from tests.service_kit import add_job, claim, count_rows, finish, run_sql, small_spec


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["content-length"]))
        self.server.received.append((self.path, dict(self.headers), body))
        status = self.server.answers.pop(0)
        if status == "trickle":
            with suppress(ConnectionError):
                self.wfile.write(b"HTTP/1.1 200 OK\r\nX-Slow: ")
                for _ in range(600):
                    self.wfile.write(b"a")
                    time.sleep(0.02)
                self.wfile.write(b"\r\n\r\n")
        elif status is not None:  # None hangs up without a word
            self.send_response(status)
            self.send_header("Location", "/elsewhere")
            if self.server.retry_after:
                self.send_header("Retry-After", self.server.retry_after)
            self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def receiver():
    with HTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.received, server.answers, server.retry_after = [], [204], None
        server.host = f"127.0.0.1:{server.server_port}"
        Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


@pytest.fixture
def job(engine, receiver):
    return add_job(engine, spec=small_spec(webhook_url=f"http://{receiver.host}/hook?order=7"))


def deliver_all(engine, receiver, pauses=(0, 0, 0)):
    settings = Settings(webhook_hosts=(receiver.host,), webhook_retry_seconds=pauses)
    while deliver_next(engine, settings):
        continue


def test_a_job_that_ends_is_announced_once_and_signed(engine, receiver, job):
    deliver_all(engine, receiver)
    assert receiver.received == []
    finish(engine, claim(engine))
    deliver_all(engine, receiver)

    [(path, headers, body)] = receiver.received
    secret = webhooks.read_secret(engine, "acme")
    event = Webhook(secret).verify(body, headers)
    assert (path, event["type"]) == ("/hook?order=7", "sizing.succeeded")
    assert event["data"] == jobs.read_job(engine, "acme", job.id).model_dump(mode="json")
    signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + body
    digest = hmac.digest(base64.b64decode(secret.removeprefix("whsec_")), signed, hashlib.sha256)
    assert headers["webhook-signature"] == f"v1,{base64.b64encode(digest).decode()}"


def test_failures_and_redirects_are_retried_under_one_id(engine, receiver, job):
    receiver.answers = [500, 307, None, 200]
    jobs.cancel_job(engine, "acme", job.id)
    deliver_all(engine, receiver)
    assert [path for path, _, _ in receiver.received] == ["/hook?order=7"] * 4
    assert len({(headers["webhook-id"], body) for _, headers, body in receiver.received}) == 1
    assert json.loads(receiver.received[0][2])["type"] == "sizing.cancelled"


def test_retries_keep_their_pauses_and_then_end(engine, receiver, job):
    receiver.answers = [503] * 3
    jobs.cancel_job(engine, "acme", job.id)
    for hours in [1, 5]:
        deliver_all(engine, receiver, pauses=(3600, 18_000))
        [(due_in,)] = run_sql(engine, "SELECT due_at - now() FROM webhooks")
        assert round(due_in.total_seconds() / 3600) == hours
        run_sql(engine, "UPDATE webhooks SET due_at = now()")
    deliver_all(engine, receiver, pauses=(3600, 18_000))
    assert (len(receiver.received), count_rows(engine, "webhooks")) == (3, 0)


@pytest.mark.parametrize(
    ("header", "hours"),
    [
        (lambda: "18000", 5),
        (lambda: formatdate(time.time() + 18_000, usegmt=True), 5),
        (lambda: time.asctime(time.gmtime(time.time() + 18_000)), 5),
        (lambda: "9" * 400, 24),
        (lambda: "1", 1),
        (lambda: "soon", 1),
        (lambda: "nan", 1),
    ],
)
def test_retry_after_lengthens_a_pause_up_to_a_day(engine, receiver, job, header, hours):
    receiver.answers, receiver.retry_after = [429], header()
    jobs.cancel_job(engine, "acme", job.id)
    deliver_all(engine, receiver, pauses=(3600,))
    [(due_in,)] = run_sql(engine, "SELECT due_at - now() FROM webhooks")
    assert round(due_in.total_seconds() / 3600) == hours


def test_a_receiver_that_drags_its_answer_out_is_given_up_on(engine, receiver, job, monkeypatch):
    assert 15 <= sender._TIMEOUT_SECONDS < webhooks._HELD_FOR.total_seconds() <= 30
    monkeypatch.setattr(sender, "_TIMEOUT_SECONDS", 0.3)
    receiver.answers = ["trickle"]
    jobs.cancel_job(engine, "acme", job.id)
    deliver_all(engine, receiver, pauses=(3600,))
    assert run_sql(engine, "SELECT attempts FROM webhooks") == [(1,)]


def test_a_retired_secret_signs_beside_the_new_one_for_a_day(engine, receiver, job):
    secrets = [webhooks.read_secret(engine, "acme")]
    secrets += [webhooks.rotate_secret(engine, "acme") for _ in range(11)]
    receiver.answers = [500, 200]
    jobs.cancel_job(engine, "acme", job.id)

    def accepted_after(hours):
        run_sql(engine, f"UPDATE retired_secrets SET created_at = now() - interval '{hours} h'")
        run_sql(engine, "UPDATE webhooks SET due_at = now()")
        deliver_all(engine, receiver, pauses=(3600,))
        _, headers, body = receiver.received[-1]
        for secret in secrets:
            with suppress(WebhookVerificationError):
                Webhook(secret).verify(body, headers)
                yield secret

    assert list(accepted_after(hours=23)) == secrets[1:]  # ten retired ones at most
    assert list(accepted_after(hours=25)) == secrets[-1:]


def test_a_receiver_that_is_gone_is_left_alone(engine, receiver, job):
    receiver.answers = [410]
    jobs.cancel_job(engine, "acme", job.id)
    deliver_all(engine, receiver)
    assert (len(receiver.received), count_rows(engine, "webhooks")) == (1, 0)


def test_a_host_taken_off_the_list_hears_nothing(engine, receiver, job):
    jobs.cancel_job(engine, "acme", job.id)
    assert deliver_next(engine, Settings(webhook_hosts=()))
    assert (receiver.received, count_rows(engine, "webhooks")) == ([], 0)


def test_a_sender_that_dies_is_replaced_but_never_doubled(engine, receiver, job):
    jobs.cancel_job(engine, "acme", job.id)
    assert webhooks.claim_due(engine).attempt == 1
    assert webhooks.claim_due(engine) is None
    run_sql(engine, "UPDATE webhooks SET due_at = due_at - interval '1 minute'")
    assert webhooks.claim_due(engine).attempt == 2
