"""The rules of docs/architecture.md that import-linter cannot check."""

import ast
import re
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "gitdelta"
SOURCES = [path for path in PACKAGE.rglob("*.py") if "v1" not in path.parts]
DISTANCE = ROOT / "native/distance"
# A file may include those of its own folder, and of the folders after it.
DISTANCE_LAYERS = ["", "paper", "cuts", "bounds", "search", "matches", "kernels", "runtime"]


def test_every_module_is_in_the_folder_of_a_layer():
    assert {path.name for path in PACKAGE.glob("*.py")} == {"__init__.py", "__main__.py"}


def test_files_share_a_name_only_as_a_job_and_its_command_or_as_each_jobs_entry():
    places = defaultdict(set)
    for path in SOURCES:
        if path.name not in ("__init__.py", "job.py") and path.parent.name != "commands":
            places[path.name].add(path)
    assert [paths for paths in places.values() if len(paths) > 1] == []


def test_wide_records_are_built_by_keyword():
    calls = [
        (path.name, node.func.id, len(node.args))
        for path in SOURCES
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Call) and re.match("_?[A-Z]", getattr(node.func, "id", ""))
    ]
    assert ("judge.py", "Record", 0) in calls
    assert [call for call in calls if call[2] > 5] == []


def test_the_distance_librarys_includes_point_down():
    def level(path):
        return DISTANCE_LAYERS.index("/".join(path.relative_to(DISTANCE).parts[:-1]))

    includes = [
        (path, path.with_name(name) if "/" not in name else DISTANCE / name)
        for path in DISTANCE.rglob("*.[ch]")
        # The interface has only types and constants for the rest.
        for name in re.findall(r'#include "(?!distance\.h)(.*)"', path.read_text())
    ]
    assert all(header.exists() for _, header in includes)
    assert [pair for pair in includes if level(pair[1]) < level(pair[0])] == []
    assert (DISTANCE / "runtime/run.c", DISTANCE / "runtime/team.h") not in includes
