"""Progress, as a terminal gets it."""

import os
import pty
import re
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import grpc
import pytest

from gitdelta._rpc import lifecycle
from gitdelta._storage.locking import hold_objects
from gitdelta._system.home import find_home
from gitdelta._system.stop import Stop
from tests.support import GITDELTA, edited, gitdelta, import_history, noise, rows


def on_a_terminal(folder, *arguments, interrupt_at=None, **env):
    """The exit status, stdout, and the text that was drawn on stderr."""
    ours, theirs = pty.openpty()
    env = {**os.environ, "TERM": "xterm", **env}
    streams = {"stdout": subprocess.PIPE, "stderr": theirs}
    with subprocess.Popen([*GITDELTA, *arguments], cwd=folder, env=env, **streams) as job:
        os.close(theirs)
        screen = b""
        with suppress(OSError):
            while more := os.read(ours, 65536):
                screen += more
                if interrupt_at and interrupt_at in screen:
                    job.send_signal(signal.SIGINT)
                    interrupt_at = None
        out = job.stdout.read().decode()
    os.close(ours)
    assert screen.count(b"\x1b[?25l") == screen.count(b"\x1b[?25h"), "the cursor stays hidden"
    return job.returncode, out, re.sub(r"\x1b\[[?\d;]*\w", "", screen.decode())


def steps(screen):
    return list(dict.fromkeys(re.findall(r"Step (\d+: [A-Za-z ]*[a-z])", screen)))


@pytest.fixture
def history(repo):
    import_history(repo, [{"f": edited(rows(1000), seed)} for seed in range(7)])
    return repo


@pytest.mark.parametrize("flags", [[], ["--no-daemon"]])
def test_store_shows_each_step_with_its_count(history, flags):
    status, out, screen = on_a_terminal(history.path, "store", "--all", *flags)
    assert (status, out.partition(" as ")[0]) == (0, "Stored 6 of 7 versions in 7 commits")
    assert steps(screen) == [
        "1: Listing commits",
        "2: Comparing commits",
        "3: Choosing bases",
        "4: Writing objects",
        "5: Verifying and publishing",
    ]
    assert re.search(r"Comparing commits[^\r\n]*\(\d/7\)", screen)
    assert re.search(r"Writing objects[^\r\n]*\(\d/7\)", screen)
    history.fsck()
    status, out, screen = on_a_terminal(history.path, "store", "nope", *flags)
    assert (status, out) == (2, "")
    assert "gitdelta: unknown revision" in screen


@pytest.mark.parametrize("command", ["repack", "store --all --no-daemon", "store --all"])
def test_a_write_outlives_its_terminal(history, command):
    ours, theirs = pty.openpty()
    options = {"stdout": subprocess.PIPE, "stderr": theirs, "env": {**os.environ, "TERM": "xterm"}}
    # Holds the job up until the terminal is gone.
    with hold_objects(str(history.objects), Stop()):
        job = subprocess.Popen([*GITDELTA, *command.split()], cwd=history.path, **options)
        os.close(theirs)
        screen = b""
        while b"Step 1" not in screen:
            screen += os.read(ours, 65536)
        os.close(ours)
    assert job.communicate()[0].startswith((b"Stored 6 ", b"Repacked 21 "))
    assert job.returncode == 0
    history.fsck()


def test_store_falls_back_on_a_daemon_that_streams_no_progress(history, home):
    gitdelta("daemon", "start")
    with grpc.insecure_channel(lifecycle.running(find_home()).address) as real:

        def relay(name):
            call = real.unary_unary(f"/gitdelta.v1.GitDelta/{name}")
            return grpc.unary_unary_rpc_method_handler(lambda request, context: call(request))

        methods = {name: relay(name) for name in ("Status", "Store")}
        service = grpc.method_handlers_generic_handler("gitdelta.v1.GitDelta", methods)
        earlier = grpc.server(ThreadPoolExecutor(1), [service])
        earlier.add_insecure_port(address := f"unix:{home}/earlier")
        earlier.start()
        status, out, screen = on_a_terminal(history.path, "store", GITDELTA_ADDRESS=address)
        earlier.stop(0).wait()
    assert (status, steps(screen)) == (0, ["1: Storing"])
    assert out.startswith("Stored 1 of 1 ")


def test_repack_numbers_its_steps_and_counts_unless_quiet(history):
    screen = on_a_terminal(history.path, "repack", "-n")[2]
    assert steps(screen)[:2] == ["1: Listing objects", "2: Reading history"]
    assert re.search(r"Writing[^\r\n]*/21\)", screen)
    assert on_a_terminal(history.path, "repack", "-q") == (0, "", "")


def test_only_a_long_distance_shows_its_bounds(home, tmp_path):
    for name, content in {"a": noise(4_000_000, 1), "b": noise(4_000_000, 2), "c": b"c"}.items():
        (tmp_path / name).write_bytes(content)
    assert on_a_terminal(tmp_path, "distance", "c", "c") == (0, "0\n", "")
    long = ("distance", "a", "b", "--threads=1")
    status, out, screen = on_a_terminal(tmp_path, *long, interrupt_at=b" edits")
    assert (status, out, steps(screen)) == (130, "", ["1: Bounding", "2: Searching"])
    bounds = re.search(r"(\d+) to (\d+) edits", screen.replace(",", ""))
    assert 0 < int(bounds[1]) < int(bounds[2]) < 4_000_000
