"""The rules of docs/architecture.md hold."""

import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "gitdelta"
LAYERS = [
    {"_cli"},
    {"_daemon"},
    {"_report"},
    {"_check", "_scan", "_store", "_repack", "_pending", "_install", "_status", "_watchlist"},
    {"_judge", "_pairs", "_origins", "_workspace"},
    {"_policy"},
    {"_repo"},
    {"_pack"},
]


def imports():
    """The part of the package that imports, and the dotted name that it imports, as a list."""
    for path in PACKAGE.rglob("*.py"):
        part = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        if part in ("__init__", "__main__", "v1"):
            continue
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                start = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                yield from ((part, (start + alias.name).split(".")) for alias in node.names)


def level(part):
    return next((at for at, layer in enumerate(LAYERS) if part in layer), len(LAYERS))


def test_imports_point_down():
    inner = {(part, name[1]) for part, name in imports() if name[0] == "gitdelta" and name[1:]}
    assert ("_cli", "_daemon") in inner
    assert {(part, other) for part, other in inner if level(other) < level(part)} == set()


@pytest.mark.parametrize(
    ("library", "parts"),
    [("grpc", {"_daemon"}), ("pygit2", {"_repo"}), ("rich", {"_cli", "_report"})],
)
def test_each_library_stays_in_its_part(library, parts):
    assert {part for part, name in imports() if name[0] == library} == parts
