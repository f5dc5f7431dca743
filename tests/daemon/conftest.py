import subprocess
from contextlib import ExitStack
from types import SimpleNamespace

import grpc
import pytest

from gitdelta._client.remote_jobs import RemoteJobs
from gitdelta._rpc import lifecycle
from gitdelta._system.home import find_home
from gitdelta.v1.gitdelta_pb2_grpc import GitDeltaStub
from tests.daemon.support import LISTEN, TOKEN
from tests.support import GITDELTA, wait_until


@pytest.fixture
def serve(home):
    """Runs `gitdelta daemon run` with some flags. Gives its status, process, and a stock stub."""
    with ExitStack() as stack:

        def start(*flags):
            process = subprocess.Popen([*GITDELTA, "daemon", "run", *map(str, flags)])
            stack.callback(process.wait)
            stack.callback(process.kill)
            info = wait_until(lambda: process.poll() is not None or lifecycle.running(find_home()))
            assert process.poll() is None
            jobs = RemoteJobs(info.address)
            jobs.close()
            channel = stack.enter_context(grpc.insecure_channel(info.address))
            stub = GitDeltaStub(channel)
            return SimpleNamespace(**jobs.daemon, process=process, channel=channel, stub=stub)

        yield start


@pytest.fixture
def tcp(serve, tmp_path):
    """Gives a daemon with a token, and a channel and stub over TCP."""
    channels = []

    def start(*flags):
        (tmp_path / "token").write_bytes(b"\xef\xbb\xbf" + TOKEN.encode() + b"\r\n")
        daemon = serve(LISTEN, "--token-file", tmp_path / "token", "--log-level=debug", *flags)
        daemon.channel = grpc.insecure_channel(daemon.listen, [("grpc.enable_http_proxy", 0)])
        daemon.stub = GitDeltaStub(daemon.channel)
        channels.append(daemon.channel)
        return daemon

    yield start
    for channel in channels:
        channel.close()
