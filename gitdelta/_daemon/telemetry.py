"""The daemon's log and metrics."""

import json
import logging
import os
import sys
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from logging.handlers import RotatingFileHandler
from socket import AF_INET, AF_INET6, SHUT_RDWR, socket
from typing import Any

import prometheus_client as prometheus
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from gitdelta._jobs.requests import StoreResult
from gitdelta._rpc.addresses import join_address, split_address
from gitdelta._system.errors import DaemonError

LOG_SIZE = 1 << 20
MOST_SCRAPES = 8
_logger = logging.getLogger("gitdelta")
_BUCKETS = (0.0005, 0.002, 0.01, 0.05, 0.25, 1, 5, 30, 300)


def log(event: str, level: int = logging.INFO, /, **fields: object) -> None:
    _logger.log(level, event, extra={"fields": fields})


def log_fault(error: Exception) -> None:
    _logger.error("fault", exc_info=error)


class _JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        line = {"time": time, "level": record.levelname.lower(), "event": record.getMessage()}
        line.update(getattr(record, "fields", {}))
        if record.exc_info:
            line["trace"] = self.formatException(record.exc_info)
        return json.dumps(line, default=str)


class _LogFile(RotatingFileHandler):
    is_stderr = False

    def doRollover(self) -> None:
        super().doRollover()
        if self.is_stderr and self.stream:
            os.dup2(self.stream.fileno(), sys.stderr.fileno())


def start_logging(path: str, level: str, background: bool) -> None:
    file = _LogFile(path, maxBytes=LOG_SIZE, backupCount=1)
    file.is_stderr = background
    handlers: list[logging.Handler] = [file] if background else [file, logging.StreamHandler()]
    for handler in handlers:
        handler.setFormatter(_JsonLines())
        logging.getLogger().addHandler(handler)
    _logger.setLevel(level.upper())


class _Readings(Collector):
    def __init__(self) -> None:
        self.sources: dict[str, tuple[str, Callable[[], float]]] = {}

    def collect(self) -> Iterable[Metric]:
        for name, (meaning, read) in self.sources.items():
            family = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
            yield family(f"gitdelta_{name}", meaning, read())


class _ScrapeServer(ThreadingHTTPServer):
    """Anyone may connect, so the oldest connection makes way where there are too many."""

    request_queue_size = 128

    def __init__(self, address: tuple[str, int], handler: type[BaseHTTPRequestHandler]) -> None:
        super().__init__(address, handler)
        self._open: list[socket] = []
        self._changed = threading.Condition()

    def process_request(self, request: Any, client_address: Any) -> None:
        with self._changed:
            while len(self._open) >= MOST_SCRAPES:
                with suppress(OSError):
                    self._open[0].shutdown(SHUT_RDWR)
                self._changed.wait()
            self._open.append(request)
        super().process_request(request, client_address)

    def shutdown_request(self, request: Any) -> None:
        with self._changed:
            with suppress(ValueError):
                self._open.remove(request)
            self._changed.notify()
        super().shutdown_request(request)

    def handle_error(self, request: Any, client_address: Any) -> None:
        log("scrape", logging.DEBUG, error=repr(sys.exception()))


class Metrics:
    def __init__(self) -> None:
        self._registry = registry = prometheus.CollectorRegistry()
        prometheus.ProcessCollector(registry=registry)
        self._readings = _Readings()
        registry.register(self._readings)
        calls = prometheus.Counter(
            "gitdelta_calls", "Finished calls", ("method", "code"), registry=registry
        )
        seconds = prometheus.Histogram(
            "gitdelta_call_seconds",
            "Time in a call",
            ("method",),
            registry=registry,
            buckets=_BUCKETS,
        )
        self._calls, self._seconds = cache(calls.labels), cache(seconds.labels)
        self._saved = prometheus.Gauge(
            "gitdelta_bytes_saved", "Bytes deleted less bytes written", registry=registry
        )
        self._stored = prometheus.Counter(
            "gitdelta_versions_stored", "Versions that became deltas", registry=registry
        )
        self._server: ThreadingHTTPServer | None = None

    def reading(self, name: str, meaning: str, read: Callable[[], float]) -> None:
        self._readings.sources[name] = (meaning, read)

    def count_call(self, method: str, code: str, seconds: float) -> None:
        self._calls(method, code).inc()
        self._seconds(method).observe(seconds)

    def count_store(self, result: StoreResult) -> None:
        self._saved.inc(result.bytes_saved)
        self._stored.inc(result.stored)

    def serve(self, address: str) -> str:
        """Returns the address, with the port that was chosen if it was 0."""
        host, port = split_address(address, "--metrics")
        registry = self._registry

        class Handler(BaseHTTPRequestHandler):
            timeout = 10

            def do_GET(self) -> None:
                path = self.path.partition("?")[0]
                if path not in ("/metrics", "/healthz"):
                    return self.send_error(404, "try /metrics or /healthz")
                body = prometheus.generate_latest(registry) if path == "/metrics" else b"ok\n"
                self.send_response(200)
                self.send_header("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
                self.send_header("Content-Length", str(len(body)))
                self.end_headers()
                self.wfile.write(body)
                return None

            def log_message(self, format: str, *arguments: Any) -> None:
                log("scrape", logging.DEBUG, request=format % arguments)

        class Server(_ScrapeServer):
            address_family = AF_INET6 if ":" in host else AF_INET

        try:
            self._server = Server((host, port), Handler)
        except OSError as error:
            raise DaemonError(
                f"--metrics: cannot listen on {address}: {error.strerror}; choose another address"
            ) from None
        threading.Thread(target=self._server.serve_forever, name="metrics", daemon=True).start()
        return join_address(host, self._server.server_address[1])

    def close(self) -> None:
        if self._server:
            self._server.shutdown()
            self._server.server_close()
