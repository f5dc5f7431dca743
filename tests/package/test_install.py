"""What an install holds, and how it fails without a compiler."""

import os
import re
import shutil
import sys
import sysconfig
from importlib.metadata import distribution
from pathlib import Path

import pytest

import gitdelta
from tests.support import run

ROOT = Path(__file__).parents[2]
INSTALLED = distribution("gitdelta")


def test_each_compiled_module_is_installed_with_its_types():
    names = {path.name for path in INSTALLED.files if path.parts[0] == "_gitdelta"}
    modules = {name.partition(".")[0] for name in names if name.endswith(".so")}
    assert "distance" in modules
    assert {"py.typed", *(f"{module}.pyi" for module in modules)} <= names


def test_mypy_is_asked_about_every_public_name():
    words = re.findall(r"\w+", Path(__file__).with_name("typed_use.py").read_text())
    assert set(gitdelta.__all__) <= set(words)


def test_the_licences_are_installed():
    assert INSTALLED.metadata["License-Expression"] == "MIT"
    assert "the gitdelta authors" in INSTALLED.read_text("licenses/LICENSE")
    assert "libgomp.txt" in INSTALLED.read_text("licenses/docs/licenses/NOTICE")
    assert "LIBRARY EXCEPTION" in INSTALLED.read_text("licenses/docs/licenses/libgomp.txt")


def backend(call, status, **env):
    code = f"import os, build_backend as backend; backend.{call}; print(os.environ.get('CC'))"
    env = {"CC": "", "PYTHONPATH": str(ROOT / "scripts"), **env}
    return run(sys.executable, "-c", code, cwd=ROOT, status=status, env=env)


@pytest.mark.parametrize("call", ["get_requires_for_build_wheel(None)", "build_wheel('/none')"])
def test_with_no_working_compiler_one_line_says_what_to_install(tmp_path, call):
    (tmp_path / "cc").symlink_to(shutil.which("false"))
    line = r"gitdelta needs a C compiler; (run '.*(gcc|xcode).*'|install gcc or clang)\n"
    assert re.fullmatch(line, backend(call, 1, PATH=str(tmp_path)).err)
    assert "CC=none builds no program" in backend(call, 1, CC="none").err


def test_a_compiler_that_is_named_to_cmake_is_left_to_it(tmp_path):
    call = "get_requires_for_build_wheel({'cmake.define.CMAKE_C_COMPILER': '/opt/cc'})"
    assert backend(call, 0, PATH=str(tmp_path)).err == ""


@pytest.mark.skipif(sysconfig.get_config_var("CC").split()[0] != "gcc", reason="hides gcc")
def test_a_compiler_other_than_pythons_will_do(tmp_path):
    (tmp_path / "clang").write_text(f'#!/bin/sh\nPATH="{os.environ["PATH"]}" exec gcc "$@"\n')
    (tmp_path / "clang").chmod(0o755)
    assert backend("get_requires_for_build_wheel()", 0, PATH=str(tmp_path)).out == "clang\n"
