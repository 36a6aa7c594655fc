"""Prometheus metrics: jobs from the database, requests from this process."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from http import HTTPMethod

from prometheus_client import CollectorRegistry, Gauge, Histogram, Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString
from sqlalchemy import Engine

from recsize.services.schema.job import UNFINISHED, JobStatus
from recsize.services.store import totals
from recsize.services.store.database import UNAVAILABLE

_ENDINGS = [status for status in JobStatus if status not in UNFINISHED]
_REQUEST_SECONDS = Histogram(
    "recsize_request_seconds",
    "How long this process took to answer requests.",
    ["method", "route", "status"],
    buckets=(0.005, 0.025, 0.1, 0.5, 2.5, 10, 60),
    registry=None,
)


def observe_request(method: str, route: str, status: int, seconds: float) -> None:
    known_method = method if method in HTTPMethod.__members__ else "other"
    _REQUEST_SECONDS.labels(known_method, route, status).observe(seconds)


def render_metrics(engine: Engine, waiting_clients: int, is_broker_up: bool) -> bytes:
    registry = CollectorRegistry()
    Gauge("recsize_waiting_clients", "Requests held by ?wait=.", registry=registry).set(
        waiting_clients
    )
    Gauge("recsize_broker_up", "1 if the broker answered.", registry=registry).set(is_broker_up)
    registry.register(_REQUEST_SECONDS)
    registry.register(_JobMetrics(engine))
    return generate_latest(registry)


@dataclass(eq=False)
class _JobMetrics(Collector):
    engine: Engine

    def collect(self) -> Iterator[Metric]:
        try:
            backlog, ended = totals.read_backlog(self.engine), totals.read_totals(self.engine)
        except UNAVAILABLE:
            yield _database_up(False)
            return
        yield _database_up(True)
        yield from _backlog(backlog)
        yield from _endings(ended)
        yield _job_seconds([total for total in ended if total.status == JobStatus.SUCCEEDED])


def _database_up(is_up: bool) -> Metric:
    return GaugeMetricFamily("recsize_database_up", "1 if the database answered.", int(is_up))


def _backlog(backlog: totals.Backlog) -> Iterator[Metric]:
    yield GaugeMetricFamily("recsize_queue_depth", "Jobs waiting for a worker.", backlog.queued)
    yield GaugeMetricFamily("recsize_jobs_running", "Jobs being solved.", backlog.running)
    yield GaugeMetricFamily(
        "recsize_queue_wait_seconds", "Age of the oldest waiting job.", backlog.longest_wait_seconds
    )
    yield GaugeMetricFamily("recsize_webhooks_pending", "Webhooks to deliver.", backlog.webhooks)


def _endings(ended: list[totals.Total]) -> Iterator[Metric]:
    finished = CounterMetricFamily("recsize_jobs_finished", "Jobs that ended.", labels=["status"])
    for status in _ENDINGS:
        finished.add_metric([status], sum(each.jobs for each in ended if each.status == status))
    yield finished
    # These two start at zero, so that an alert on their increase sees the first one.
    by_code = Counter({"worker_lost": 0, "internal_error": 0})
    for total in ended:
        if total.status == JobStatus.FAILED:
            by_code[total.error_code] += total.jobs
    failures = CounterMetricFamily("recsize_job_failures", "Jobs that failed.", labels=["code"])
    for code, count in by_code.items():
        failures.add_metric([code], count)
    yield failures


def _job_seconds(succeeded: list[totals.Total]) -> Metric:
    buckets = [
        (floatToGoString(top), sum(each.jobs for each in succeeded if each.up_to_seconds <= top))
        for top in totals.BUCKETS_SECONDS
    ]
    return HistogramMetricFamily(
        "recsize_job_seconds",
        "How long the jobs that succeeded ran.",
        buckets=buckets,
        sum_value=sum(each.seconds for each in succeeded),
    )
