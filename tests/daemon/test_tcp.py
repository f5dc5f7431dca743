import os
import re
import shutil
import socket

import pytest
import trustme
from grpc_health.v1 import health_pb2, health_pb2_grpc

import gitdelta
from gitdelta.v1 import gitdelta_pb2 as pb
from tests.daemon.support import KNOWN, LISTEN, TOKEN, at, pair, refusal, stored
from tests.support import Repo, edited, error_of, rows

V1 = rows(300)


def test_every_call_but_health_needs_the_token_which_is_never_logged(tcp, home):
    daemon = tcp()
    request = health_pb2.HealthCheckRequest()
    assert health_pb2_grpc.HealthStub(daemon.channel).Check(request).status == 1
    methods = [
        f"/gitdelta.v1.GitDelta/{m.name}"
        for m in pb.DESCRIPTOR.services_by_name["GitDelta"].methods
    ]
    for method in [*methods, "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo"]:
        for value in ("", TOKEN, f"Bearer {TOKEN}x", f"Basic {TOKEN}", "Bearer"):
            metadata = [("authorization", value)] if value else None
            refusal("UNAUTHENTICATED", daemon.channel.unary_stream(method), b"", metadata=metadata)
    assert daemon.stub.Compare(pair(b"a", b"b"), **KNOWN).distance == 1
    with gitdelta.Client(daemon.listen, token=TOKEN) as client:
        assert client.compare(b"a", b"b").distance == 1
    with gitdelta.Client(daemon.listen) as client, pytest.raises(gitdelta.AccessError):
        client.compare(b"a", b"b")
    assert TOKEN not in (home / "daemon.log").read_text()


@pytest.mark.parametrize(
    "saved", [f"{TOKEN}\r\n".encode("utf-16"), f'\ufeff"{TOKEN}" \r\n\r\n'.encode()]
)
def test_a_token_file_may_be_saved_by_windows(serve, tmp_path, saved):
    (tmp_path / "token").write_bytes(saved)
    listen = serve(LISTEN, "--token-file", tmp_path / "token").listen
    # The second is what $(cat token) gives.
    for token in (TOKEN, os.fsdecode(saved.replace(b"\0", b""))):
        with gitdelta.Client(listen, token=token) as client:
            assert client.compare(b"a", b"b").distance == 1
    with gitdelta.Client(listen, token='""') as client, pytest.raises(gitdelta.AccessError):
        client.compare(b"a", b"b")


def test_a_token_file_that_is_refused_is_named_with_the_cause(home, tmp_path):
    causes = {
        "# ours\nsecret\n": "has several lines",
        "secret\u200b": "position 7",
        '""': "is empty",
    }
    for text, cause in causes.items():
        (path := tmp_path / "token").write_bytes(text.encode())
        error = error_of("daemon", "run", LISTEN, "--token-file", path)
        assert re.search(f"{path} .*{cause}", error)
        assert "secret" not in error


def test_commands_use_another_daemon_through_the_environment(serve, repo, monkeypatch):
    monkeypatch.setenv("GITDELTA_TOKEN", TOKEN)
    listen = serve(LISTEN, "--allow-root", repo.path).listen
    repo.commit({"f": V1})
    monkeypatch.setenv("GITDELTA_ADDRESS", listen)
    assert repo.records("scan")[0]["reason"] == "new-file"
    assert "--allow-write" in error_of("store", cwd=repo.path)


def test_writes_need_allow_write(tcp, repo):
    repo.commit({"f": V1})
    repo.commit({"f": edited(V1, 1)})
    daemon = tcp("--allow-root", repo.path)
    stub, where = daemon.stub, at(repo)
    for call, request in [
        (stub.Store, pb.StoreRequest(repository=where)),
        (stub.StoreWithProgress, pb.StoreRequest(repository=where)),
        (stub.Store, pb.StoreRequest(repository=where, pending=True, dry_run=True)),
        (stub.Watch, pb.WatchRequest(repository=where)),
        (stub.Unwatch, pb.UnwatchRequest(repository=where)),
        (stub.Status, pb.StatusRequest(repository=where, wait=True)),
    ]:
        assert "--allow-write" in refusal("PERMISSION_DENIED", call, request, **KNOWN)
    assert stub.Store(pb.StoreRequest(repository=where, dry_run=True), **KNOWN).stored == 1
    assert not repo.packs()
    daemon.process.terminate()
    daemon.process.wait()
    stub = tcp("--allow-root", repo.path, "--allow-write").stub
    assert stub.Store(pb.StoreRequest(repository=where), **KNOWN).stored == 1


def test_nothing_outside_the_roots_can_be_reached(tcp, tmp_path):
    root, outside = tmp_path / "root", Repo.init(tmp_path / "root-not")
    outside.commit({"f": V1})
    oid, git_dir = outside.oid("HEAD:f"), outside.path / ".git"
    shutil.copytree(outside.path, root / "inside")
    packed = outside.clone(tmp_path / "packed")

    def new(name):
        return Repo.init(root / name).path / ".git"

    (root / "link").symlink_to(outside.path)
    (root / "gitfile").mkdir()
    (root / "gitfile/.git").write_text(f"gitdir: {git_dir}\n")
    (new("alternates") / "objects/info/alternates").write_text(f"{git_dir}/objects\n")
    (new("nested") / "objects/info/alternates").write_text(f"{root}/alternates/.git/objects\n")
    (new("commondir") / "commondir").write_text(f"{git_dir}\n")
    (new("fan-out") / "objects" / oid[:2]).symlink_to(git_dir / "objects" / oid[:2])
    (folder := new("object") / "objects" / oid[:2]).mkdir()
    (folder / oid[2:]).symlink_to(outside.loose(oid))
    (new("refs") / "refs/heads/main").symlink_to(git_dir / "refs/heads/main")
    (new("state") / "gitdelta").symlink_to(outside.path)
    folder = new("pack") / "objects/pack"
    for path in packed.objects.glob("pack/*"):
        (folder / path.name).symlink_to(path)
    Repo(new("worktree")).git("config", "core.worktree", outside.path)

    stub = tcp("--allow-root", root, "--allow-write").stub
    assert stub.Compare(pair(stored(root / "inside", oid), V1), **KNOWN).distance == 0
    ways = [at(path) for path in root.iterdir() if path.name != "inside"]
    ways += [at(outside), at(root / "../root-not"), at(tmp_path / "missing")]
    for field in ("git_dir", "work_tree", "index_file"):
        ways.append(pb.Repository(path=str(root / "inside"), **{field: bytes(git_dir)}))
    assert len(ways) == 17
    for way in ways:
        request = pair(pb.Blob(object=pb.GitObject(repository=way, name=oid)), V1)
        assert "--allow-root" in refusal("PERMISSION_DENIED", stub.Compare, request, **KNOWN)


def test_without_a_root_no_repository_can_be_reached(tcp, repo):
    refusal("PERMISSION_DENIED", tcp().stub.Scan, pb.ScanRequest(repository=at(repo)), **KNOWN)


@pytest.fixture
def pem(tmp_path):
    ca, other = trustme.CA(), trustme.CA()
    ca.cert_pem.write_to_path(tmp_path / "ca")
    for name, issuer in (("server", ca), ("client", ca), ("stranger", other)):
        certificate = issuer.issue_cert("127.0.0.1")
        certificate.cert_chain_pems[0].write_to_path(tmp_path / f"{name}.crt")
        certificate.private_key_pem.write_to_path(tmp_path / f"{name}.key")
    return tmp_path


def test_a_client_certificate_stands_in_for_the_token(serve, pem):
    tls = ("--tls-cert", pem / "server.crt", "--tls-key", pem / "server.key")
    listen = serve(LISTEN, *tls, "--tls-client-ca", pem / "ca").listen

    def ask(name):
        files = {"tls_cert": pem / f"{name}.crt", "tls_key": pem / f"{name}.key"} if name else {}
        with gitdelta.Client(listen, tls_ca=pem / "ca", **files) as client:
            return client.compare(b"a", b"b").distance

    assert ask("client") == 1
    for name in ("stranger", None):
        with pytest.raises(gitdelta.DaemonError):
            ask(name)


def test_tls_with_a_token(tcp, pem):
    listen = tcp("--tls-cert", pem / "server.crt", "--tls-key", pem / "server.key").listen
    with gitdelta.Client(listen, token=TOKEN, tls_ca=pem / "ca") as client:
        assert client.compare(b"a", b"b").distance == 1
    with gitdelta.Client(listen, tls_ca=pem / "ca") as client, pytest.raises(gitdelta.AccessError):
        client.compare(b"a", b"b")


def test_the_daemon_refuses_to_listen_unsafely_or_on_bad_options(home, pem):
    (pem / "empty").touch()
    token = {"GITDELTA_TOKEN": TOKEN}
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for flags, env, cause in [
            (LISTEN, {}, "needs a way to know callers"),
            ("--listen=0.0.0.0:0", token, "beyond loopback"),
            ("--listen=[::]:0", token, "beyond loopback"),
            ("--listen=nonsense", token, "use HOST:PORT"),
            (f"--listen=127.0.0.1:{taken.getsockname()[1]}", token, "cannot listen"),
            (f"{LISTEN} --token-file=empty", {}, "is empty"),
            (f"{LISTEN} --token-file=none", {}, "cannot read"),
            (f"{LISTEN} --tls-cert=server.crt --tls-key=client.key", token, "TLS files"),
            (f"{LISTEN} --allow-root=none", token, "not a folder"),
            ("--allow-write", {}, "needs --listen"),
            ("--max-memory=lots", {}, "--max-memory: 'lots'"),
        ]:
            assert cause in error_of("daemon", "start", *flags.split(), env=env, cwd=pem)


def test_a_long_message_in_any_script_keeps_its_status_code(tcp):
    stub = tcp().stub
    for letter in "x\u8a9e\U0001f600":
        request = pb.CompareRequest(
            threshold=letter * 3000, base={"data": b""}, target={"data": b""}
        )
        assert "threshold" in refusal("INVALID_ARGUMENT", stub.Compare, request, **KNOWN)


def test_the_client_gets_through_a_limit_of_one_mebibyte(tcp):
    with gitdelta.Client(tcp("--max-message=1m").listen, token=TOKEN) as client:
        for size in (1 << 19, 3 << 20):
            assert client.compare(bytes(size), bytes(size - 1) + b"x").distance == 1
