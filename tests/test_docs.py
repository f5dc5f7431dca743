"""The examples in the README and the manual run, and give what they show."""

import doctest
import itertools
import re
import sys
from pathlib import Path

import pytest

from tests.support import allow_tuning, daemon_status, edited, gitdelta, import_history, rows, run

ROOT = Path(__file__).parents[1]
NODE_MODULES = ROOT / "build/node/node_modules"
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)


def follow(page, top, shown_top):
    """Runs a page's commands, which must print what it shows, but for figures. Counts them."""

    def outline(text):
        return re.sub(r" *\d[\d.,]*( (B|[KM]iB))?", " N", text.replace(str(top), shown_top))

    steps = re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", "".join(blocks(page, "console")), re.M)
    folder = top
    for command, shown in steps:
        printed = outline(run("sh", "-c", f"{command} 2>&1", cwd=folder).out)
        pattern = r"(.*\n)*".join(map(re.escape, outline(shown).split("...\n")))
        assert re.fullmatch(pattern, printed), printed
        if command.startswith("cd "):
            folder /= command[3:]
    return len(steps)


def test_the_readmes_session(repo):
    repo.commit({"dump.sql": rows(5000)})
    allow_tuning()
    # This dump stands for a larger one.
    repo.git("config", "gitdelta.guardSize", "100k")
    repo.write({"dump.sql": edited(rows(5000), 1, 10)})
    assert follow("README.md", repo.path, "/srv/shop") == 2


def test_getting_started(repo, tmp_path):
    """A generated history stands for the public one."""
    versions = itertools.accumulate(range(60), edited, initial=rows(600))
    import_history(repo, ({"data/constituents.csv": version} for version in versions))
    repo.git("gc", "-q")
    url = re.search(r"git clone -q (\S+)", (ROOT / "docs/getting-started.md").read_text())[1]
    repo.git("config", "--global", f"url.{repo.path.as_uri()}.insteadOf", url)
    allow_tuning()
    assert follow("docs/getting-started.md", tmp_path, "/home/you") > 10


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_python_sessions(home, page):
    result = doctest.testfile(str(ROOT / page), module_relative=False)
    assert result.attempted > 0
    assert result.failed == 0


def test_the_services_python_example(repo, monkeypatch):
    repo.commit({"dump.sql": rows(50)})
    monkeypatch.setenv("GITDELTA_TOKEN", "a-token-for-tests")
    gitdelta("daemon", "start", "--listen=127.0.0.1:0", "--allow-root", repo.path)
    env = {"GITDELTA_ADDRESS": daemon_status()["listen"], "no_grpc_proxy": "127.0.0.1"}
    (example,) = blocks("docs/service.md", "python")
    assert repo.run(sys.executable, "-c", example, env=env).out == "dump.sql REASON_NEW_FILE\n"


@pytest.mark.skipif(
    not NODE_MODULES.is_dir(), reason="needs the npm packages that .ci/run installs"
)
def test_the_services_node_example(home, tmp_path):
    (tmp_path / "compare.js").write_text(blocks("docs/service.md", "js")[0])
    (tmp_path / "gitdelta.proto").symlink_to(ROOT / "proto/gitdelta/v1/gitdelta.proto")
    (tmp_path / "node_modules").symlink_to(NODE_MODULES)
    (tmp_path / "token").write_text("a-token-for-tests\n")
    gitdelta("daemon", "start", "--listen=127.0.0.1:0", "--token-file", tmp_path / "token")
    command, shown = blocks("docs/service.md", "console")[0].split("$ ")[-1].split("\n", 1)
    command = command.replace("127.0.0.1:7450", daemon_status()["listen"])
    assert run("sh", "-c", command, cwd=tmp_path, env={"no_grpc_proxy": "127.0.0.1"}).out == shown


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        text = (page.parent / file if file else page).read_text()
        titles = re.findall(r"^#+ (.*)", text.lower(), re.M)
        assert anchor in ["", *(re.sub(r"[^\w -]", "", t).replace(" ", "-") for t in titles)]
