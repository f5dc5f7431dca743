"""Hooks to put beside ours, and the jobs run in this process, which is quicker."""

import os
import shlex
import sys
from pathlib import Path

from gitdelta._jobs.install import HOOKS, job
from gitdelta._repo.location import locate

RECORDER = '#!/bin/sh\necho "{name} $* <$(cat)>" >>"$HOME/ran"\nexit ${{STATUS:-0}}\n'


def hook_path(repo, name):
    return repo.path / ".git/hooks" / name


def add_hook(repo, name, script):
    path = hook_path(repo, name)
    path.write_text(script)
    path.chmod(0o750)
    return path


def add_lines(repo, name, above="", below=""):
    first, rest = hook_path(repo, name).read_text().split("\n", 1)
    hook_path(repo, name).write_text(f"{first}\n{above}{rest}{below}")


def note(word):
    return f'echo "{word}" >>"$HOME/ran"\n'


def snapshot(repo):
    return {
        path: (os.readlink(path) if path.is_symlink() else path.read_bytes(), path.lstat().st_mode)
        for path in repo.path.glob(".git/hooks*/*")
    }


def ran(home):
    """The lines that hooks have written since the last call."""
    path = home.parent / "ran"
    path.touch()
    lines = path.read_text().splitlines()
    path.unlink()
    return lines


def install(repo):
    location = locate(str(repo.path))
    return job.install(location, location.hooks_folder(), 0)


def uninstall(repo):
    return job.uninstall(locate(str(repo.path)).hooks_folder())


def install_format_1(repo):
    body = (Path(__file__).parent / "format-1.sh").read_text()
    (repo.path / ".git/gitdelta/queue").mkdir(parents=True)
    for name in HOOKS:
        path, chained = hook_path(repo, name), ""
        if path.exists():
            path.rename(hook_path(repo, chained := f"{name}.before-gitdelta"))
        add_hook(
            repo,
            name,
            "#!/bin/sh\n# gitdelta hook, format 1. `gitdelta uninstall` removes it.\n"
            f"hook={name}\npython={shlex.quote(sys.executable)}\n"
            f"chained={shlex.quote(chained)}\n\n{body}",
        )


def use_python(repo, python):
    for path in repo.path.glob(".git/hooks/**/*"):
        if path.is_file():
            path.write_text(
                path.read_text().replace(f"python={sys.executable}", f"python={python}")
            )


def spy_on_python(repo, home):
    """Each start of gitdelta is noted instead, and exits with $VERDICT."""
    spy = home.parent / "python"
    spy.write_text("#!/bin/sh\n" + note("gitdelta $5") + "exit ${VERDICT:-0}\n")
    spy.chmod(0o755)
    repo.git("config", "gitdelta.async", "false")
    use_python(repo, spy)
