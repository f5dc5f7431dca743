import re
import shlex


def point_hooks_at(repo, **paths):
    """Sets `python` or `program` in each shim, and returns what the last had."""
    for path in repo.path.glob(".git/hooks/p*"):
        text = path.read_text()
        for name, value in paths.items():
            if found := re.search(rf"(?m)^{name}=(.*)$", text):
                before = shlex.split(found[1])[0]
                text = text.replace(found[0], f"{name}={value}", 1)
        path.write_text(text)
    return before


def spy_on(repo, name, folder):
    """Returns a function that gives the arguments of each run since it was last called."""
    log, spy = folder / f"{name}.log", folder / name
    log.touch()
    real = point_hooks_at(repo, **{name: spy})
    spy.write_text(f'#!/bin/sh\necho "$@" >>{log}\nexec {real} "$@"\n')
    spy.chmod(0o755)

    def take():
        runs = [line.split() for line in log.read_text().splitlines()]
        log.write_text("")
        return runs

    return take
