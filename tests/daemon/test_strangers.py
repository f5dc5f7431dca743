"""Callers without the token cannot take threads or memory from those with it."""

import socket
import struct
import threading
import urllib.request
from contextlib import ExitStack
from pathlib import Path

import grpc
import pytest
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_health.v1.health_pb2_grpc import HealthStub

from gitdelta._daemon.health import MOST_PROBES
from gitdelta._daemon.telemetry import MOST_SCRAPES
from gitdelta.v1 import gitdelta_pb2 as pb
from tests.daemon.support import KNOWN, pair, refusal
from tests.support import wait_until

CHECK, WATCH = "/grpc.health.v1.Health/Check", "/grpc.health.v1.Health/Watch"
COMPARE = "/gitdelta.v1.GitDelta/Compare"
REFLECT = "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo"


def figure(daemon, name):
    return int(Path(f"/proc/{daemon.pid}/status").read_text().split(f"{name}:")[1].split()[0])


def connect(address):
    host, port = address.split(":")
    return socket.create_connection((host, int(port)), timeout=30)


@pytest.fixture
def stall():
    """Starts calls whose request never comes."""
    over = threading.Event()

    def silence():
        over.wait()
        yield from ()

    yield lambda daemon, method, count, **options: [
        daemon.channel.stream_stream(method)(silence(), **options) for _ in range(count)
    ]
    over.set()


def test_stalled_calls_hold_up_neither_the_known_nor_health_checks(tcp, stall, home):
    daemon = tcp("--max-queue=4")
    health, before = HealthStub(daemon.channel), figure(daemon, "Threads")
    stalled = [stall(daemon, method, 50) for method in (CHECK, WATCH, COMPARE, REFLECT)]
    assert {call.code().name for call in (*stalled[2], *stalled[3])} == {"UNAUTHENTICATED"}
    assert daemon.stub.Compare(pair(b"a", b"b"), 30, **KNOWN).distance == 1
    assert health.Check(HealthCheckRequest(), 30).status == HealthCheckResponse.SERVING
    full = grpc.StatusCode.RESOURCE_EXHAUSTED
    wait_until(lambda: sum(call.done() and call.code() is full for call in stalled[1]) >= 40)
    assert next(health.Watch(HealthCheckRequest(), 30, **KNOWN)).status == 1
    assert figure(daemon, "Threads") < before + 20
    assert (home / "daemon.log").read_text().count("UNAUTHENTICATED") < 50

    def is_read():
        return health.Check.future(HealthCheckRequest(service="other"), 30).code().name != "OK"

    wait_until(is_read)
    daemon.process.terminate()
    assert daemon.process.wait(30) == 0


def test_health_follows_its_protocol_without_the_token(tcp):
    daemon = tcp()
    health, other = HealthStub(daemon.channel), HealthCheckRequest(service="other")
    for _ in range(20):
        assert health.Check(HealthCheckRequest(service="gitdelta.v1.GitDelta")).status == 1
        refusal("NOT_FOUND", health.Check, other)
    assert next(health.Watch(other, 30)).status == HealthCheckResponse.SERVICE_UNKNOWN
    watch = health.Watch(HealthCheckRequest(), 30)
    assert next(watch).status == HealthCheckResponse.SERVING
    daemon.process.terminate()
    assert next(watch).status == HealthCheckResponse.NOT_SERVING
    assert daemon.process.wait(30) == 0


def test_large_requests_are_not_all_taken_in(tcp):
    daemon, body = tcp("--max-message=9m"), bytes(8 << 20)
    before = figure(daemon, "VmHWM")
    calls = [
        daemon.channel.unary_unary(method).future(body, 60)
        for method in (CHECK, COMPARE, REFLECT)
        for _ in range(16)
    ]
    assert {call.code().name for call in calls} <= {"OK", "NOT_FOUND", "UNAUTHENTICATED"}
    assert figure(daemon, "VmHWM") - before < 64 << 10


def frame(kind, flags, stream, payload):
    return len(payload).to_bytes(3) + struct.pack(">BBI", kind, flags, stream) + payload


def test_checks_whose_replies_are_not_taken_are_ended(tcp):
    """No gRPC client can be made to do this, so it speaks HTTP/2 with a window of nothing."""
    data, headers, reset, settings = 0, 1, 3, 4
    fields = {":method": "POST", ":scheme": "http", ":path": CHECK, ":authority": "x"}
    fields |= {"content-type": "application/grpc", "te": "trailers"}
    block = "".join(f"\0{chr(len(k))}{k}{chr(len(v))}{v}" for k, v in fields.items()).encode()
    with connect(tcp().listen) as peer, peer.makefile("rb") as replies:

        def until(wanted):
            while True:
                head = replies.read(9)
                replies.read(int.from_bytes(head[:3]))
                if head[3] == wanted:
                    return int.from_bytes(head[5:])

        no_window = frame(settings, 0, 0, struct.pack(">HI", 4, 0))
        peer.sendall(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + no_window)
        until(settings)
        peer.sendall(frame(settings, 1, 0, b""))
        for stream in range(1, 2 * (MOST_PROBES + 1), 2):
            peer.sendall(frame(headers, 4, stream, block) + frame(data, 1, stream, bytes(5)))
            if stream < 2 * MOST_PROBES:
                assert until(headers) == stream
        assert until(reset) == 1


def test_known_callers_past_the_threads_are_refused_at_once_and_hooks_are_not(tcp, stall):
    daemon = tcp("--max-queue=2")
    calls = stall(daemon, COMPARE, 40, **KNOWN)
    wait_until(lambda: sum(call.done() for call in calls) == 40 - 18)
    assert {call.code() for call in calls if call.done()} == {grpc.StatusCode.RESOURCE_EXHAUSTED}
    assert "--max-queue" in refusal(
        "RESOURCE_EXHAUSTED", daemon.stub.Compare, pair(b"", b""), **KNOWN
    )
    assert daemon.stub.Status(pb.StatusRequest(), 30, **KNOWN).daemon.pid == daemon.pid


def test_silent_connections_take_few_threads_and_stop_no_scrape(tcp):
    daemon = tcp("--metrics=127.0.0.1:0")
    before = figure(daemon, "Threads")
    with ExitStack() as stack:
        for address in (daemon.listen, daemon.metrics) * 100:
            stack.enter_context(connect(address))
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(f"http://{daemon.metrics}/healthz", timeout=30) as reply:
            assert reply.read() == b"ok\n"
        assert daemon.stub.Compare(pair(b"a", b"b"), 30, **KNOWN).distance == 1
        assert figure(daemon, "Threads") < before + MOST_SCRAPES + 10
