import subprocess
from contextlib import ExitStack
from types import SimpleNamespace

import grpc
import pytest

from gitdelta._daemon import lifecycle
from gitdelta._daemon.remote import RemoteJobs
from gitdelta._home import find_home
from gitdelta.v1.gitdelta_pb2_grpc import GitDeltaStub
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
