"""Prometheus metrics. They are counted in Redis, so every API process reports the same totals."""

from collections.abc import Iterator, Mapping
from itertools import accumulate

from prometheus_client import generate_latest
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector

from solver import Status
from workers.store.jobs import Census
from workers.store.records import State

_BUCKETS = 12  # the store's bucket k holds durations up to 4^k milliseconds
_ENDS = (State.FINISHED, State.FAILED, State.CANCELLED)


def exposition(census: Census, counters: Mapping[str, int]) -> bytes:
    return generate_latest(_Readings(census, counters))


class _Readings(Collector):
    def __init__(self, census: Census, counters: Mapping[str, int]) -> None:
        self._census, self._counters = census, counters

    def collect(self) -> Iterator[Metric]:
        depth = GaugeMetricFamily("iqp_queue_depth", "Jobs and chunks waiting.", labels=["lane"])
        for lane, count in self._census.depths.items():
            depth.add_metric([lane], count)
        yield depth
        yield GaugeMetricFamily("iqp_workers", "Live solver processes.", self._census.workers)
        jobs = GaugeMetricFamily("iqp_jobs", "Stored jobs.", labels=["state"])
        yield self._fill(jobs, "state", tuple(State))
        submitted = CounterMetricFamily("iqp_submitted", "Jobs and batches.", labels=["kind"])
        yield self._fill(submitted, "submitted", ("job", "batch"))
        ended = CounterMetricFamily("iqp_jobs_ended", "Jobs that ended.", labels=["state"])
        yield self._fill(ended, "ended:job", _ENDS)
        results = CounterMetricFamily("iqp_results", "Results of jobs.", labels=["status"])
        yield self._fill(results, "status", tuple(Status))
        retries = self._counters.get("retries", 0)
        yield CounterMetricFamily("iqp_retries", "Attempts after a worker was lost.", retries)
        yield self._histogram("wait", "From a job's acceptance to its first attempt.")
        yield self._histogram("solve", "From the start of a job's last attempt to its result.")

    def _fill(
        self, family: GaugeMetricFamily | CounterMetricFamily, prefix: str, labels: tuple[str, ...]
    ) -> Metric:
        for label in labels:
            family.add_metric([label], self._counters.get(f"{prefix}:{label}", 0))
        return family

    def _histogram(self, name: str, help: str) -> Metric:
        totals = list(accumulate(self._counters.get(f"{name}:{k}", 0) for k in range(2 * _BUCKETS)))
        buckets = [(str(4**k / 1000), totals[k]) for k in range(_BUCKETS)] + [("+Inf", totals[-1])]
        seconds = self._counters.get(f"{name}:sum", 0) / 1000
        return HistogramMetricFamily(f"iqp_{name}_seconds", help, buckets, seconds)
