"""The daemon over loopback TCP with a token, beside an empty grpcio server."""

import os
import random
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from statistics import median, quantiles

import grpc
from rapidfuzz.distance import Levenshtein

import gitdelta as library
from benchmarks.common import Bench, daemon_status, git, gitdelta, mb, memory_of, run_suite, seconds
from benchmarks.inputs import Dump
from gitdelta.v1 import gitdelta_pb2 as pb
from gitdelta.v1.gitdelta_pb2_grpc import GitDeltaStub

TOKEN = os.urandom(16).hex()
METADATA = (("authorization", f"Bearer {TOKEN}"),)


def _channel(address: str) -> grpc.Channel:
    options = [("grpc.enable_http_proxy", 0), ("grpc.use_local_subchannel_pool", 1)]
    return grpc.insecure_channel(address, options)


@contextmanager
def _daemon(bench: Bench) -> Iterator[tuple[GitDeltaStub, str, int]]:
    """A new one: its stub, address and pid."""
    (token := bench.folder / "token").write_text(TOKEN)
    gitdelta(bench.folder, "daemon", "stop")
    flags = ("--listen=127.0.0.1:0", "--token-file", token, "--allow-root", bench.folder)
    gitdelta(bench.folder, "daemon", "start", *flags)
    status = daemon_status(bench.folder)
    with _channel(status["listen"]) as channel:
        yield GitDeltaStub(channel), status["listen"], status["pid"]


@contextmanager
def _peer() -> Iterator[GitDeltaStub]:
    command = [sys.executable, "-P", "-m", "benchmarks.service_peer"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:
        assert server.stdout is not None
        with _channel(f"127.0.0.1:{int(server.stdout.readline())}") as channel:
            yield GitDeltaStub(channel)


def _pair(size: int, edits: int, seed: int, exact: bool = False) -> pb.CompareRequest:
    rng = random.Random(seed)
    base = rng.randbytes(size)
    target = bytearray(base)
    for _ in range(edits):
        at = rng.randrange(len(target))
        target[at : at + rng.randrange(2)] = rng.randbytes(rng.randrange(2))
    return pb.CompareRequest(
        base=pb.Blob(data=base), target=pb.Blob(data=bytes(target)), exact=exact
    )


def _latencies(stub: GitDeltaStub, request: pb.CompareRequest, count: int) -> list[float]:
    return [seconds(stub.Compare, request, metadata=METADATA) for _ in range(count)]


def latency(bench: Bench) -> None:
    request, ours, theirs = _pair(10_000, 20, 1), [], []
    with _daemon(bench) as (stub, _, _), _peer() as peer:
        for _ in range(5 if bench.quick else 20):
            ours += _latencies(stub, request, 200)
            theirs += _latencies(peer, request, 200)
    detail = f"{median(ours) * 1e6:.0f} us; empty call {median(theirs) * 1e6:.0f} us"
    bench.at_most("Compare of 10 kB pairs, median", median(ours) / median(theirs), 1.5, detail)


def batch(bench: Bench) -> None:
    with _daemon(bench) as (stub, _, _), _peer() as peer:
        for edits in (10, 300, 3000):
            request = pb.CompareBatchRequest(
                pairs=[_pair(100_000, edits, seed) for seed in range(100)]
            )
            pairs = [(pair.base.data, pair.target.data) for pair in request.pairs]
            rounds = [
                _batch_round(stub, peer, request, pairs) for _ in range(5 if bench.quick else 15)
            ]
            ours, transport, local = (
                len(pairs) / median(times) for times in zip(*rounds, strict=True)
            )
            detail = f"{ours:,.0f} pairs/s; transport {transport:,.0f}; in process {local:,.0f}"
            what = f"CompareBatch of 100 kB pairs, {edits} edits"
            bench.at_least(what, ours / min(transport, local), 0.7, detail)


def _batch_round(
    stub: GitDeltaStub,
    peer: GitDeltaStub,
    request: pb.CompareBatchRequest,
    pairs: list[tuple[bytes, bytes]],
) -> tuple[float, float, float]:
    return (
        seconds(lambda: list(stub.CompareBatch(request, metadata=METADATA))),
        seconds(lambda: list(peer.CompareBatch(request, metadata=METADATA))),
        seconds(lambda: [library.compare(*pair) for pair in pairs]),
    )


def fairness(bench: Bench) -> None:
    repository, file = bench.new_repository("scanned"), Dump(100_000)
    for _ in range(200):
        file.edit()
        file.write(repository)
        git(repository, "add", ".")
        git(repository, "commit", "--quiet", "--message=edit")
    where = pb.Repository(path=str(repository))
    small, rng = _pair(10_000, 20, 1), random.Random(1)
    base, target = (pb.Blob(data=rng.randbytes(20_000_000)) for _ in "ab")
    with (
        _daemon(bench) as (stub, address, _),
        _channel(address) as other,
        ThreadPoolExecutor() as threads,
    ):
        idle = median(_latencies(stub, small, 2000))
        heavy = GitDeltaStub(other)
        huge = heavy.Compare.future(
            pb.CompareRequest(base=base, target=target, exact=True), metadata=METADATA
        )

        def keep_scanning() -> None:
            while not huge.done():
                list(heavy.Scan(pb.ScanRequest(repository=where, no_cache=True), metadata=METADATA))

        scanning = threads.submit(keep_scanning)
        time.sleep(2)
        busy = quantiles(_latencies(stub, small, 2000 if bench.quick else 10_000), n=100)[98]
        assert huge.cancel()
        scanning.result()
    detail = f"{busy * 1e6:.0f} us; idle median {idle * 1e6:.0f} us"
    bench.at_most("99th percentile beside a scan and a huge exact call", busy / idle, 10, detail)


def soak(bench: Bench) -> None:
    duration = 20 if bench.quick else 300
    requests = [_pair(10 ** (2 + seed % 4), 1 + seed, seed, exact=True) for seed in range(40)]
    distances = [Levenshtein.distance(r.base.data, r.target.data, score_hint=32) for r in requests]
    slow, end = _pair(1_000_000, 0, 1, exact=True), time.monotonic() + duration
    slow.target.data = random.Random(2).randbytes(1_000_000)

    def one_call(stub: GitDeltaStub, rng: random.Random) -> str:
        kind, which = rng.random(), rng.randrange(len(requests))
        if kind < 0.01:
            call = stub.Compare.future(slow, metadata=METADATA)
            time.sleep(rng.random() / 10)
            return "cancelled" if call.cancel() else "unexpected"
        expected = "DEADLINE_EXCEEDED" if kind < 0.02 else "INVALID_ARGUMENT" if kind < 0.1 else ""
        try:
            if expected:
                request, deadline = (slow, 0.05) if kind < 0.02 else (pb.CompareRequest(), 60)
                stub.Compare(request, deadline, METADATA)
                return "unexpected"
            if kind < 0.2:
                replies = stub.CompareBatch(
                    pb.CompareBatchRequest(pairs=requests[:8]), 60, METADATA
                )
                return "right" if [r.result.distance for r in replies] == distances[:8] else "wrong"
            reply = stub.Compare(requests[which], 60, METADATA)
        except grpc.RpcError as error:
            return "refused" if error.code().name == expected else "unexpected"
        return "right" if reply.distance == distances[which] else "wrong"

    def client(address: str, seed: int) -> Counter[str]:
        rng, outcomes = random.Random(seed), Counter[str]()
        with _channel(address) as channel:
            stub = GitDeltaStub(channel)
            while time.monotonic() < end:
                outcomes[one_call(stub, rng)] += 1
        return outcomes

    with _daemon(bench) as (_, address, pid), ThreadPoolExecutor(64) as threads:
        clients, sizes = [threads.submit(client, address, seed) for seed in range(64)], []
        while time.monotonic() < end:
            sizes.append(memory_of(pid, "VmRSS"))
            time.sleep(0.5)
        outcomes = sum((each.result() for each in clients), Counter[str]())
    bad, quarter = outcomes["wrong"] + outcomes["unexpected"], len(sizes) // 4
    bench.at_most(f"64 clients for {duration} s: wrong or unexpected", bad, 0, str(dict(outcomes)))
    early, late = median(sizes[quarter : 2 * quarter]), median(sizes[-quarter:])
    bench.at_most(
        "memory, last quarter against second", late / early, 1.1, f"{mb(late)}; {mb(early)}"
    )


def upload(bench: Bench) -> None:
    size = 100_000_000 if bench.quick else 1_000_000_000
    base = b"".join(random.Random(seed).randbytes(10**7) for seed in range(size // 10**7))
    target = bytearray(base)
    for at in range(0, size, size // 100):
        target[at] ^= 1
    with _daemon(bench) as (_, address, pid), library.Client(address, token=TOKEN) as client:
        start = time.perf_counter()
        assert client.compare(base, target, exact=True).distance == 100
        taken, peak = time.perf_counter() - start, memory_of(pid)
    allowed = 1.3 * 2 * size + 200e6
    detail = f"{mb(peak)} of {mb(allowed)}; {taken:.1f} s"
    bench.at_most(f"CompareUpload of two {mb(size)}: peak memory", peak / allowed, 1, detail)


def main(argv: list[str]) -> int:
    groups = (latency, batch, fairness, soak, upload)
    return run_suite(argv, "service", {group.__name__: group for group in groups})
