"""The HTML page, in a real browser at a phone's and a desktop's width."""

import gzip
import html
import json
import os
import re
import shutil
from pathlib import Path

import pytest

from tests.support import edited, import_history, noise, rows, run

LONG = "unbroken" * 30 + "/<img src=x onerror=alert(1)>"


def in_browser(folder):
    shutil.copy(Path(__file__).with_name("page_driver.html"), folder)
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --allow-file-access-from-files --dump-dom"
    flags += " --no-sandbox" if os.geteuid() == 0 else ""
    profile, url = f"--user-data-dir={folder}/profile", (folder / "page_driver.html").as_uri()
    dom = run("chromium", *flags.split(), profile, url).out
    return json.loads(html.unescape(re.search("<pre>(.*)</pre>", dom)[1]))


def page_of(repo, path, *flags):
    repo.gitdelta("scan", "--no-daemon", "--html", path, *flags)
    return path.read_text()


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_nothing_is_cut_off_and_the_table_filters_and_sorts(repo, tmp_path):
    dump = noise(60_000)
    small = {f"src/file{number}.txt": b"%d" % number for number in range(497)}
    changes = [{"dump.sql": edited(dump, seed, 1)} for seed in range(220)]
    for seed in range(2):
        changes[seed] |= {LONG: rows(9, seed), "z.gz": gzip.compress(rows(850, seed))}
    import_history(repo, [*changes, small])
    page = page_of(repo, tmp_path / "page.html")
    assert not re.search(r"https?:|<[^>]*(src|href)=|url\(", page)
    now, after = (re.search(f"{words} <b>(.*?)<", page)[1] for words in ("disk now", "after store"))
    assert float(now.removesuffix(" MiB")) * 1024 > 100 * float(after.removesuffix(" KiB"))

    for seen in in_browser(tmp_path):
        assert (seen["cut"], seen["images"]) == ([], 0)
        assert seen["smallestLabel"] >= 12
        assert seen["chartWidth"] > 230
        # In percent of the chart. On a linear scale the lower line would be at less than 1.
        assert 10 < seen["heights"]["store"] < seen["heights"]["now"] - 30
        assert re.match("Whole, but could be deltas.*219 versions.*gitdelta store", seen["bars"][0])
        assert (len(seen["rows"]), seen["rows"][0]) == (500, "dump.sql")
        assert seen["filtered"].pop("")[1] == "Showing 500 of 500."
        assert seen["filtered"] == {
            "FILE12 *.txt": [
                [f"src/file12{digit}.txt" for digit in ("", *range(10))],
                "Showing 11 of 500.",
            ],
            "<img": [[LONG], "Showing 1 of 500."],
            "gzip": [["z.gz"], "Showing 1 of 500."],
            "no such": [[], "Showing 0 of 500."],
        }
        assert seen["sorted"] == ["dump.sql", "z.gz", "dump.sql"]


def test_a_history_of_one_commit_or_of_no_versions_has_a_page(repo, tmp_path):
    repo.commit({"f": b"x"})
    assert "first commit" in page_of(repo, tmp_path / "page.html")
    assert page_of(repo, tmp_path / "page.html", "--path=other").count("Nothing to show") == 2
