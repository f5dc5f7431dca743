"""The kernel benchmark's Markdown: printed as it is measured, and kept for the manual's page."""

import os
import platform
import shutil
import subprocess
from importlib.metadata import version
from pathlib import Path

from gitdelta._edits.distance import kernel_info

RESULTS = "## Results"

_tables: dict[str, list[str]] = {}


def _emit(line: str) -> None:
    print(line, flush=True)
    next(reversed(_tables.values())).append(line)


def print_row(*cells: str) -> None:
    _emit(f"| {' | '.join(cells)} |")


def print_heading(title: str, *columns: str) -> None:
    _tables[title] = []
    _emit(f"\n### {title}\n")
    print_row(*columns)
    _emit("|---" * len(columns) + "|")


def _wfa2_version() -> str:
    if not shutil.which("dpkg-query"):
        return ""
    command = ["dpkg-query", "--show", "--showformat= ${Version}", "libwfa2-dev"]
    return subprocess.run(command, capture_output=True, text=True).stdout


def setting() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    models = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return (
        f"{next(models, platform.machine())}, {len(os.sched_getaffinity(0))} cores, "
        f"`{kernel_info().isa}` kernels, Python {platform.python_version()}.\n"
        f"WFA2{_wfa2_version()}, RapidFuzz {version('rapidfuzz')}, edlib {version('edlib')}."
    )


def write_results(page: Path, preface: str, first: list[str]) -> None:
    """Replaces the page from its results on. The tables titled in `first` lead."""
    old = page.read_text().splitlines() if page.exists() else []
    method = old[: old.index(RESULTS)] if RESULTS in old else old
    titles = [title for title in dict.fromkeys([*first, *_tables]) if title in _tables]
    lines = [*method, RESULTS, "", preface, *(line for title in titles for line in _tables[title])]
    page.write_text("\n".join(lines) + "\n")
