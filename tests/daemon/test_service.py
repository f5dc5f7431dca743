import json
import re
import urllib.request
from importlib.metadata import requires
from pathlib import Path

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

import gitdelta
from gitdelta._rpc.wire import ALGORITHMS
from gitdelta.v1 import gitdelta_pb2 as pb
from gitdelta.v1 import gitdelta_pb2_grpc
from tests.daemon.support import at, calls_in_flight, endless_pair, pair, refusal, stored
from tests.support import (
    GITDELTA,
    daemon_status,
    edited,
    import_history,
    noise,
    rows,
    run,
    wait_until,
)

V1 = rows(300)
V2 = edited(V1, 1)
DISTANCE = gitdelta.distance(V1, V2)


def upload(base, target, /, sizes=None, **options):
    base_size, target_size = sizes or (len(base), len(target))
    request = pb.CompareRequest(**options)
    header = pb.UploadHeader(base_size=base_size, target_size=target_size, options=request)
    yield pb.CompareUploadRequest(header=header)
    for start in range(0, max(len(base), len(target)), 5000):
        if base:
            yield pb.CompareUploadRequest(base_chunk=base[start : start + 5000])
        yield pb.CompareUploadRequest(target_chunk=target[start : start + 5000])


def metrics_of(daemon):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    lines = opener.open(f"http://{daemon.metrics}/metrics").read().decode().splitlines()
    return {name: float(n) for name, _, n in (s.rpartition(" ") for s in lines if s[0] != "#")}


def test_every_way_of_asking_gives_the_same_answer(serve, repo):
    stub = serve().stub
    repo.commit({"f": V1})
    repo.commit({"f": V2})
    old, new = stored(repo, "HEAD^:f"), stored(repo, repo.oid("HEAD:f"))
    replies = [
        stub.Compare(pair(V1, V2, exact=True)),
        stub.Compare(pair(old, new, exact=True)),
        stub.Compare(pair(old, new, exact=True)),
        stub.Compare(pair(old, V2, exact=True)),
        stub.CompareUpload(upload(V1, V2, exact=True)),
        stub.CompareUpload(upload(b"", V2, exact=True, base=old)),
        *(stub.Compare(pair(V1, V2, algorithm=number)) for number in ALGORITHMS.values()),
    ]
    bounds = {"lower": DISTANCE, "upper": DISTANCE, "distance": DISTANCE}
    expected = pb.CompareResponse(verdict=pb.VERDICT_WITHIN, max_edits=len(V2) // 10, **bounds)
    assert replies == [expected] * 11
    reply = stub.Compare(pair(old, new, threshold="1", want_delta=True))
    assert reply.verdict == pb.VERDICT_OVER
    assert gitdelta.apply_delta(V1, reply.delta) == V2
    assert stub.Compare(pair(b"", b"")).distance == stub.CompareUpload(upload(b"", b"")).upper == 0


def test_bad_requests_name_their_cause(serve, repo, tmp_path):
    stub = serve().stub
    repo.commit({"f": V1})
    for code, call, request, cause in [
        ("INVALID_ARGUMENT", stub.Compare, pb.CompareRequest(), "base is not set"),
        ("INVALID_ARGUMENT", stub.Compare, pair(V1, V2, threshold="ten"), "'ten' is not valid"),
        ("INVALID_ARGUMENT", stub.Compare, pair(V1, V2, algorithm=99), "99 is unknown"),
        ("INVALID_ARGUMENT", stub.Compare, pair(stored(repo, "--all"), V2), "not an object's name"),
        ("INVALID_ARGUMENT", stub.Compare, pair(stored("repo", "HEAD:f"), V2), "not an absolute"),
        ("NOT_FOUND", stub.Compare, pair(stored(repo, "HEAD:none"), V2), "no object named"),
        ("NOT_FOUND", stub.Compare, pair(stored(repo, "1" * 40), V2), "is not in"),
        ("NOT_FOUND", stub.Compare, pair(stored(repo, "HEAD"), V2), "is a commit, not a blob"),
        ("INVALID_ARGUMENT", stub.CompareUpload, iter([]), "must be its header"),
        ("INVALID_ARGUMENT", stub.CompareUpload, upload(V1, V2, (9, 9)), "more than the 9 bytes"),
        ("INVALID_ARGUMENT", stub.CompareUpload, upload(b"a", b"b", (1, 2)), "only 1 of the 2"),
        ("INVALID_ARGUMENT", stub.Check, pb.CheckRequest(), "not an absolute"),
        ("NOT_FOUND", stub.Check, pb.CheckRequest(repository=at(tmp_path)), "not in a git repo"),
        ("NOT_FOUND", stub.Watch, pb.WatchRequest(repository=at(tmp_path / "x")), "cannot enter"),
        ("NOT_FOUND", stub.Scan, pb.ScanRequest(repository=at(repo), revisions=["x"]), "unknown"),
    ]:
        assert cause in refusal(code, call, request)


def test_a_revision_never_becomes_an_option_and_no_config_runs_a_program(serve, repo, tmp_path):
    stub, mark = serve().stub, tmp_path / "mark"
    repo.commit({"f": V1, ".gitattributes": b"* diff=x filter=x\n"})
    repo.commit({"f": V2})
    repo.write({"f": V1})
    repo.git("add", "f")
    program = repo.path / ".git/hooks/post-index-change"
    program.write_text(f"#!/bin/sh\ntouch {mark}\n")
    program.chmod(0o755)
    for key in (
        "core.fsmonitor",
        "core.pager",
        "diff.x.textconv",
        "diff.external",
        "filter.x.clean",
    ):
        repo.git("config", key, program)
    repo.git("config", "remote.origin.url", "/nowhere")
    repo.git("config", "remote.origin.uploadpack", program)
    repo.git("config", "remote.origin.promisor", "true")
    for revision in (f"--output={mark}", "--all", "-"):
        refusal(
            "INVALID_ARGUMENT", stub.Check, pb.CheckRequest(repository=at(repo), revision=revision)
        )
        refusal(
            "INVALID_ARGUMENT",
            stub.Store,
            pb.StoreRequest(repository=at(repo), revisions=[revision]),
        )
    refusal("NOT_FOUND", stub.Check, pb.CheckRequest(repository=at(repo), revision="1" * 40 + "^"))
    assert len(stub.Check(pb.CheckRequest(repository=at(repo))).records) == 1
    assert stub.Store(pb.StoreRequest(repository=at(repo), all=True)).stored == 1
    for folder in (repo.path, repo.path / ".git"):
        assert (
            sum(len(reply.records) for reply in stub.Scan(pb.ScanRequest(repository=at(folder))))
            == 3
        )
    assert not mark.exists()


def test_one_bad_item_does_not_fail_its_batch(serve, repo):
    pairs = [pair(V1, V2), pair(V1, V2, threshold="?"), pair(stored(repo, "x"), V2), pair(V2, V2)]
    replies = list(serve().stub.CompareBatch(pb.CompareBatchRequest(pairs=pairs)))
    assert [(reply.index, reply.status.code) for reply in replies] == [
        (0, 0),
        (1, 3),
        (2, 5),
        (3, 0),
    ]
    assert [reply.result.upper for reply in replies] == [DISTANCE, 0, 0, 0]
    assert "'?' is not valid" in replies[1].status.message


def test_past_a_limit_the_caller_is_told_which(serve):
    flags = "--max-message=1m --max-upload=3m --max-batch=2 --max-memory=2m"
    stub, code = serve(*flags.split()).stub, "RESOURCE_EXHAUSTED"
    assert "1048576" in refusal(code, stub.Compare, pair(bytes(1 << 20), b""))
    assert "--max-upload" in refusal(code, stub.CompareUpload, upload(b"", b"", (3 << 20, 1)))
    assert "--max-memory" in refusal(code, stub.CompareUpload, upload(b"", b"", (2 << 20, 1)))
    batch = pb.CompareBatchRequest(pairs=[pair(V1, V2)] * 3)
    assert "--max-batch" in refusal(code, stub.CompareBatch, batch)
    request = pair(noise(400_000), noise(400_000, 1), algorithm=pb.ALGORITHM_BFS_SA)
    assert "--max-memory" in refusal(code, stub.Compare, request)
    assert stub.Compare(pair(V1, V2)).upper == DISTANCE


def test_a_full_queue_refuses_at_once_but_lets_a_hook_through(serve, repo):
    daemon = serve("--max-queue=2")
    running = [daemon.stub.Compare.future(endless_pair()) for _ in range(2)]
    wait_until(lambda: calls_in_flight(daemon) == 2)
    assert "--max-queue" in refusal("RESOURCE_EXHAUSTED", daemon.stub.Compare, pair(V1, V2))
    repo.commit({"f": noise(500_000)})
    repo.commit({"f": edited(noise(500_000), 1)})
    assert repo.records("check", "HEAD")[0]["decision"] == "delta"
    assert not any(call.done() for call in running)


@pytest.mark.parametrize("how", ["cancel", "deadline"])
def test_a_long_call_holds_up_no_short_one_and_frees_its_worker_when_dropped(serve, how):
    daemon = serve("--metrics=127.0.0.1:0")
    calls = [
        daemon.stub.Compare.future(endless_pair(), 3 if how == "deadline" else None)
        for _ in range(3)
    ]
    wait_until(lambda: metrics_of(daemon)["gitdelta_queue_depth"] == 2)
    assert daemon.stub.Compare(pair(V1, V2, exact=True), 2).distance == DISTANCE
    for call in calls:
        if how == "cancel":
            call.cancel()
        else:
            assert call.code() is grpc.StatusCode.DEADLINE_EXCEEDED
    wait_until(lambda: calls_in_flight(daemon) == 0, 10)
    assert metrics_of(daemon)["gitdelta_memory_in_flight_bytes"] == 0


def test_a_cancelled_scan_frees_its_workers_and_holds_up_no_hook(serve, repo):
    daemon = serve()
    import_history(repo, ({"f": noise(3_000_000, seed)} for seed in range(3)))
    scan = daemon.stub.Scan(pb.ScanRequest(repository=at(repo), exact=True))
    assert next(scan).commits_total == 3
    assert repo.records("check", "HEAD")[0]["verdict"] == "over"
    scan.cancel()
    wait_until(lambda: calls_in_flight(daemon) == 0, 10)
    replies = list(daemon.stub.Scan(pb.ScanRequest(repository=at(repo))))
    assert sum(len(reply.records) for reply in replies) == replies[-1].commits_done == 3


def test_store_reuses_the_work_of_check_and_both_are_counted_and_logged(serve, repo, home):
    daemon = serve("--metrics=127.0.0.1:0")
    repo.commit({"f": V1})
    repo.commit({"f": V2})
    daemon.stub.Check(pb.CheckRequest(repository=at(repo), revision="HEAD"))
    misses = metrics_of(daemon)["gitdelta_cache_misses_total"]
    reply = daemon.stub.Store(pb.StoreRequest(repository=at(repo)))
    metrics = metrics_of(daemon)
    assert metrics["gitdelta_cache_misses_total"] == misses
    assert metrics["gitdelta_cache_bytes"] > len(V1 + V2)
    assert metrics['gitdelta_calls_total{code="OK",method="Store"}'] == 1
    assert metrics['gitdelta_call_seconds_count{method="Check"}'] == 1
    saved = reply.bytes_removed - reply.bytes_written
    assert metrics["gitdelta_bytes_saved"] == saved > 0
    status = daemon.stub.Status(pb.StatusRequest(repository=at(repo), wait=True)).repository
    assert (status.bytes_saved, status.versions_stored) == (saved, 1)
    events = [json.loads(line) for line in (home / "daemon.log").read_text().splitlines()]
    assert [event.get("method") for event in events] == [None, "Check", "Store"]


def test_the_cache_stays_within_its_limit(serve, repo):
    daemon = serve("--cache-size=100k")
    commits = import_history(repo, ({"f": edited(V1, seed)} for seed in range(20)))
    for commit in commits:
        daemon.stub.Check(pb.CheckRequest(repository=at(repo), revision=commit))
    assert 50_000 < daemon_status()["cache_size"] <= 100 << 10


def test_health_and_reflection_are_on(serve):
    channel = serve().channel
    for name in ("", "gitdelta.v1.GitDelta"):
        reply = health_pb2_grpc.HealthStub(channel).Check(
            health_pb2.HealthCheckRequest(service=name)
        )
        assert reply.status == health_pb2.HealthCheckResponse.SERVING
    database = ProtoReflectionDescriptorDatabase(channel)
    assert "gitdelta.v1.GitDelta" in database.get_services()
    assert (
        database.FindFileContainingSymbol("gitdelta.v1.GitDelta").service[0].method[0].name
        == "Compare"
    )


def test_the_client_starts_the_daemon_takes_any_size_and_outlives_a_restart(home):
    large = noise(70_000_000)
    with gitdelta.Client() as client:
        assert client.compare(V1, memoryview(V2), threshold=5) == gitdelta.compare(
            V1, V2, threshold=5
        )
        assert client.compare(large, large[3:], exact=True).distance == 3
        run(*GITDELTA, "daemon", "stop")
        assert client.compare(V1, V2, algorithm="bfs-sa").distance == DISTANCE


def test_the_client_raises_the_products_errors(serve, home):
    with gitdelta.Client(serve("--max-upload=20m").address) as client:
        with pytest.raises(gitdelta.LimitError, match="--max-upload"):
            client.compare(bytes(21 << 20), b"")
        with pytest.raises(gitdelta.InvalidArgumentError, match="ambiguous"):
            client.compare(V1, V2, threshold="0.1")
        with pytest.raises(gitdelta.DaemonError, match="in time"):
            client.compare(noise(5_000_000, 1), noise(5_000_000, 2), exact=True, timeout=0.3)
        with pytest.raises(TypeError, match="encode"):
            client.compare("text", V2)
    with (
        gitdelta.Client(f"unix:{home}/none") as client,
        pytest.raises(gitdelta.DaemonError, match="reach"),
    ):
        client.compare(V1, V2)


def test_the_declared_minimums_are_the_generators():
    protobuf = re.search(r"Protobuf Python Version: (\S+)", Path(pb.__file__).read_text())[1]
    grpcio = gitdelta_pb2_grpc.GRPC_GENERATED_VERSION
    assert {f"protobuf>={protobuf}", f"grpcio>={grpcio}"} <= set(requires("gitdelta"))


def test_the_proto_documents_every_field_value_and_call():
    lines = (
        (Path(__file__).parents[2] / "proto/gitdelta/v1/gitdelta.proto").read_text().splitlines()
    )
    declared = [i for i, line in enumerate(lines) if re.search(r"= \d+;$|^  rpc ", line)]
    assert len(declared) > 100
    assert [lines[i] for i in declared if not lines[i - 1].lstrip().startswith("//")] == []
