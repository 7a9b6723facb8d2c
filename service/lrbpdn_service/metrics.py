"""Prometheus metrics. Those on jobs are counted in Redis, so every API gives the same figures."""

import logging
import time
from collections.abc import Iterator
from typing import get_args

from prometheus_client import REGISTRY, Histogram, generate_latest
from prometheus_client.metrics_core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from lrbpdn_jobs.errors import RedisUnavailable
from lrbpdn_jobs.record import Status
from lrbpdn_jobs.upkeep import Survey
from lrbpdn_service.context import Service

MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_REQUESTS = Histogram(
    "lrbpdn_http_request_duration_seconds",
    "Until this API began its answer.",
    ["route", "status"],
    buckets=(0.001, 0.004, 0.016, 0.064, 0.25, 1, 4, 16, 64),
)

log = logging.getLogger(__name__)


class Timing:
    """Counts each request under its route's name, never its path, which users choose."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        began = time.perf_counter()

        async def send_and_count(message: Message) -> None:
            if message["type"] == "http.response.start":
                route, status = getattr(scope.get("endpoint"), "__name__", "other"), message["status"]
                seconds = time.perf_counter() - began
                _REQUESTS.labels(route, status).observe(seconds)
                job = scope.get("path_params", {}).get("id")
                log.debug("request", extra={"route": route, "status": status, "job": job, "seconds": seconds})
            await send(message)

        await self._app(scope, receive, send_and_count)


class _Jobs(Collector):
    def __init__(self, service: Service) -> None:
        self._service = service

    def collect(self) -> Iterator[Metric]:
        try:
            survey = self._service.upkeep.survey()
        except RedisUnavailable:
            survey = None
        yield GaugeMetricFamily("lrbpdn_redis_up", "Whether this API reaches Redis.", survey is not None)
        yield GaugeMetricFamily("lrbpdn_model_cache_bytes", "In this API.", self._service.models.bytes)
        if survey:
            yield from _families(survey)


def _families(survey: Survey) -> Iterator[Metric]:
    def counted(name: str) -> int:
        return survey.counters.get(name, 0)

    yield GaugeMetricFamily("lrbpdn_queue_depth", "Parts of jobs that wait for a worker.", survey.queued)
    yield GaugeMetricFamily("lrbpdn_queue_age_seconds", "How long the first has waited.", survey.age)
    yield GaugeMetricFamily("lrbpdn_workers", "Workers that are up.", len(survey.workers))
    yield CounterMetricFamily("lrbpdn_jobs_accepted", "Jobs accepted.", counted("accepted"))
    yield CounterMetricFamily("lrbpdn_attempts", "Attempts begun.", counted("attempts:started"))
    stored = GaugeMetricFamily("lrbpdn_jobs", "Jobs that are stored.", labels=["status"])
    finished = CounterMetricFamily("lrbpdn_jobs_finished", "Jobs that ended.", labels=["status"])
    retries = CounterMetricFamily("lrbpdn_retries", "Attempts that did not finish.", labels=["reason"])
    for status in get_args(Status):
        stored.add_metric([status], counted(f"jobs:{status}"))
    for status in ("succeeded", "failed", "canceled"):
        finished.add_metric([status], counted(f"finished:{status}"))
    for reason in ("lost", "handed_back"):
        retries.add_metric([reason], counted(f"attempts:{reason}"))
    yield from (stored, finished, retries)
    for name, family, meaning in (
        ("wait", "lrbpdn_queue_wait_seconds", "From queued to claimed."),
        ("run", "lrbpdn_job_duration_seconds", "From a job's first claim to its end."),
    ):
        counts = [counted(f"{name}:{power}") for power in range(64)]
        buckets = [(str(2**power / 1000), sum(counts[: power + 1])) for power in range(4, 26, 2)]
        yield HistogramMetricFamily(
            family, meaning, [*buckets, ("+Inf", sum(counts))], counted(f"{name}:sum") / 1000
        )


def render(service: Service) -> bytes:
    return generate_latest(_Jobs(service)) + generate_latest(REGISTRY)
