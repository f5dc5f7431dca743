"""scikit-build-core's backend, after a look for the tools that it needs.

Without one of them CMake would print a page, and none of it says what to install.
"""

import os
import platform
import shlex
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Callable, Mapping
from typing import Any

from scikit_build_core import build

_SIGNS_OF_A_TOOLCHAIN = ("CMAKE_C_COMPILER", "CMAKE_C_FLAGS", "TOOLCHAIN", "SYSROOT")
# By a word of ID or ID_LIKE in os-release: the command, a compiler, and Python's headers.
_PACKAGES = {
    "debian": ("apt install", "gcc libc6-dev", f"python{sysconfig.get_python_version()}-dev"),
    "fedora": ("dnf install", "gcc", "python3-devel"),
    "alpine": ("apk add", "gcc musl-dev", "python3-dev"),
    "suse": ("zypper install", "gcc", "python3-devel"),
    "arch": ("pacman -S", "gcc", "python"),
}


def _require_tools(config_settings: Mapping[str, Any] | None) -> None:
    for_cmake = [each for each in os.environ.items() if each[0].startswith(("CMAKE_", "SKBUILD_"))]
    if any(sign in f"{for_cmake}{config_settings}".upper() for sign in _SIGNS_OF_A_TOOLCHAIN):
        return
    has_headers = os.path.exists(os.path.join(sysconfig.get_path("include"), "Python.h"))
    if chosen := os.environ.get("CC"):
        if not _compiles(chosen):
            sys.exit(
                f"gitdelta needs a C compiler, and CC={chosen} builds no program; "
                f"unset CC, or {_advice(False, has_headers)}"
            )
    elif not _compiles(sysconfig.get_config_var("CC") or "cc"):
        # The backend would insist on the one that built Python.
        if not (other := next(filter(_compiles, ("cc", "gcc", "clang")), None)):
            sys.exit(f"gitdelta needs a C compiler; {_advice(False, has_headers)}")
        os.environ["CC"] = other
    if not has_headers:
        sys.exit(f"gitdelta needs Python's C headers; {_advice(True, False)}")


def _compiles(compiler: str) -> bool:
    """A name on PATH is not enough: macOS has a stub, and Debian's gcc may lack libc's headers."""
    flags = " ".join(os.environ.get(name, "") for name in ("CFLAGS", "LDFLAGS"))
    with tempfile.TemporaryDirectory() as folder:
        with open(source := os.path.join(folder, "probe.c"), "w") as file:
            file.write("#include <stdlib.h>\nint main(void) { return EXIT_SUCCESS; }\n")
        try:
            words = [compiler] if os.path.isfile(compiler) else shlex.split(compiler)
            command = [*words, source, *shlex.split(flags), "-o", os.path.join(folder, "probe")]
            return subprocess.run(command, capture_output=True).returncode == 0
        except (OSError, ValueError):
            return False


def _advice(has_compiler: bool, has_headers: bool) -> str:
    if platform.system() == "Darwin":
        return "run 'xcode-select --install'"
    try:
        release = platform.freedesktop_os_release()
    except OSError:
        release = {}
    family = f"{release.get('ID')} {release.get('ID_LIKE')}".split()
    known = next((_PACKAGES[name] for name in family if name in _PACKAGES), None)
    command, compiler, headers = known or ("", "gcc or clang", "Python's development files")
    missing = [compiler] * (not has_compiler) + [headers] * (not has_headers)
    return f"run '{command} {' '.join(missing)}'" if known else f"install {', and '.join(missing)}"


def _checked(hook: Callable[..., Any], settings_at: int) -> Callable[..., Any]:
    def run(*arguments: Any, **named: Any) -> Any:
        _require_tools(named.get("config_settings") or [*arguments, None, None][settings_at])
        return hook(*arguments, **named)

    return run


# Installers call these first, so nothing has been downloaded in vain.
get_requires_for_build_wheel = _checked(build.get_requires_for_build_wheel, 0)
get_requires_for_build_editable = _checked(build.get_requires_for_build_editable, 0)
# Each hook runs in a process of its own, and without build isolation those above are not called.
build_wheel = _checked(build.build_wheel, 1)
build_editable = _checked(build.build_editable, 1)


def __getattr__(name: str) -> Any:
    return getattr(build, name)
