"""Runs `gitdelta repack` under tests/store/faults.py many times, importing it only once.

Each line of input is a JSON list: a folder, a fault and a step. Each line of output is one too:
["stopped", pid] if the command pauses, and [status, stderr] when it ends.
"""

import json
import os
import sys
import tempfile

import gitdelta._cli.parser
import gitdelta._cli.repack  # noqa: F401
from tests.store import faults


def serve():
    for folder, fault, step in map(json.loads, sys.stdin):
        with tempfile.TemporaryFile("w+") as errors:
            if not (pid := os.fork()):
                os.chdir(folder)
                os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
                os.dup2(errors.fileno(), 2)
                os._exit(faults.run(fault, step, ["repack"]))
            while os.WIFSTOPPED(status := os.waitpid(pid, os.WUNTRACED)[1]):
                print(json.dumps(["stopped", pid]), flush=True)
            errors.seek(0)
            print(json.dumps([os.waitstatus_to_exitcode(status), errors.read()]), flush=True)


if __name__ == "__main__":
    serve()
