"""The estimates come true when their commands are run."""

import gzip
import io
import json
import random
import re
import shlex
import zipfile

import pytest

from tests.support import Repo, edited, gitdelta, import_history, noise, rows

V = [edited(rows(2000), seed) for seed in range(6)]
NOTHING = "Next: nothing; no command would save enough"


def summary_of(repo, *flags):
    return json.loads(repo.gitdelta("scan", "--no-daemon", "--format=json", *flags).out)["summary"]


def report_of(repo, *flags):
    return repo.gitdelta("scan", "--no-daemon", *flags).out


def follow(report, cwd):
    command = re.search(r"Next: gitdelta (.*?)\s+#", report)[1]
    gitdelta(*shlex.split(command), cwd=cwd)
    return command


def poor_deltas(repo):
    """fast-import tries each blob only on the one before, which is of the other file."""
    font, stream = noise(10_000, "font"), b""
    for version in range(6):
        stream += b"commit refs/heads/main\ncommitter t <t@example.invalid> 1 +0000\ndata 0\n"
        for name in (b"a.pdf", b"b.pdf"):
            content = font + edited(noise(60_000, name), version)
            stream += b"M 644 inline %s\ndata %d\n%s\n" % (name, len(content), content)
    repo.git("-c", "fastimport.unpackLimit=0", "fast-import", "--quiet", stdin=stream)


def long_log(repo):
    log = rows(2600)
    import_history(repo, ({"log": log[: 1000 * count]} for count in range(1, 150)))


def taking_turns(repo):
    import_history(repo, ({"f": edited(noise(30_000, n % 3), n)} for n in range(12)))


def siblings(repo):
    import_history(repo, [{f"{n}.bin": noise(20_000) + noise(2000, n + 1) for n in range(30)}])


def big(repo):
    repo.git("config", "core.bigFileThreshold", "50k")
    import_history(repo, ({"f": content} for content in V))


def excluded(repo):
    repo.write({".git/info/attributes": b"f -delta\n"})
    import_history(repo, ({"f": content} for content in V))


def kept(repo):
    import_history(repo, ({"f": content} for content in V[:2]))
    repo.git("repack", "-adq", "--window=0")
    repo.packs()[0].with_suffix(".keep").touch()
    import_history(repo, ({"f": content} for content in V[2:]))


@pytest.mark.parametrize(
    "history", [poor_deltas, long_log, taking_turns, siblings, big, excluded, kept]
)
def test_gc_and_repack_leave_about_what_was_estimated(repo, history):
    history(repo)
    first = summary_of(repo)
    repo.git("-c", "pack.threads=1", "gc", "--quiet")
    second = summary_of(repo)
    assert first["after_gc"] == pytest.approx(second["disk_size"], rel=0.3)
    assert second["after_gc"] == second["disk_size"]
    repo.gitdelta("repack", "--threads=1")
    last = summary_of(repo)
    for earlier in (first, second):
        assert earlier["after_repack"] == pytest.approx(last["disk_size"], rel=0.3)
    assert last["after_repack"] >= 0.95 * last["disk_size"]


def test_poor_deltas_are_not_called_well_packed(repo):
    poor_deltas(repo)
    report = report_of(repo)
    assert "about as well" not in report
    assert re.search(r"After git gc +about the same\n.*\nAfter repack +about \d+ KiB", report)
    assert len(re.findall(r"^[ab].pdf .* ~\d+ KiB$", report, re.M)) == 2
    assert follow(report, repo.path) == "repack"
    repo.gitdelta("install")
    assert NOTHING in report_of(repo)
    # This renames the pack, so only its content shows that it is done.
    repo.commit({"note": b"x"})
    repo.git("gc", "--quiet")
    assert NOTHING in report_of(repo)


def test_a_range_is_not_promised_a_saving_on_the_copy_that_stays_whole(repo):
    import_history(repo, ({"f": rows(2000 + 10 * number)} for number in range(6)))
    repo.git("gc", "--quiet")
    expected = summary_of(repo, "--rev=HEAD~3..")["after_repack"]
    repo.gitdelta("repack")
    assert expected == pytest.approx(summary_of(repo, "--rev=HEAD~3..")["disk_size"], rel=0.15)


def test_the_daemon_and_the_cache_give_the_same_estimates_and_repositories_add_up(repo, tmp_path):
    poor_deltas(repo)
    other = Repo.init(tmp_path / "other")
    import_history(other, ({"caf\udce9.gz": gzip.compress(content)} for content in V[:3]))
    alone = [summary_of(each, "--no-cache") for each in (repo, other)]
    for _ in range(2):
        both = json.loads(gitdelta("scan", repo.path, other.path, "--format=json").out)["summary"]
        for key in ("after_gc", "after_repack", "after_track", "track"):
            assert both[key] == alone[0][key] + alone[1][key]
    assert [each["pattern"] for each in both["track"]] == ["*.gz"]


def zipped(content):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr(zipfile.ZipInfo("sheet.xml"), content, zipfile.ZIP_DEFLATED)
    return file.getvalue()


def archives(number):
    content = edited(rows(2000), number, 20)
    return {
        "data/book.xlsx": zipped(content),
        f"data/backup-{number}.sql.gz": gzip.compress(content[::-1]),
        "photos.zip": zipped(rows(500, number + 1)),
    }


def test_track_is_advised_where_it_helps_and_saves_what_was_measured(repo, tmp_path):
    for number in range(5):
        repo.commit(archives(number))
    repo.git("gc", "--quiet")
    summary = summary_of(repo)
    report = gitdelta("scan", "--no-daemon", cwd=repo.path / "data").out
    assert "rewrites no history" in report
    assert "Next: gitdelta -C CLONE track" in report_of(repo.clone(tmp_path / "bare", "--bare"))
    follow(report, repo.path / "data")
    assert sorted(repo.gitdelta("track").out.split()) == ["*.sql.gz", "*.xlsx"]
    assert summary_of(repo)["track"] == []

    again = Repo.init(tmp_path / "again")
    again.gitdelta("track", "*.sql.gz", "*.xlsx")
    again.write({f"{n}/{name}": data for n in range(5) for name, data in archives(n).items()})
    again.git("add", "--all")
    blobs = [{name: again.read(f":{n}/{name}") for name in archives(n)} for n in range(5)]
    import_history(tracked := Repo.init(tmp_path / "tracked"), blobs)
    tracked.gitdelta("repack")
    assert summary["after_track"] == pytest.approx(summary_of(tracked)["disk_size"], rel=0.15)


def test_of_a_long_gzip_file_only_the_start_is_measured(repo):
    dump = rows(1000) * 200
    for version in range(2):
        import_history(repo, [{"dump.gz": gzip.compress(edited(dump, version, 50), 1)}])
    summary = summary_of(repo)
    assert summary["after_track"] == pytest.approx(summary["disk_size"] / 2, rel=0.05)


def test_archives_that_track_would_refuse_get_no_advice(repo):
    import_history(repo, ({"cut.gz": gzip.compress(content)[:-9]} for content in V))
    assert summary_of(repo)["track"] == []


def test_a_clone_without_the_filter_is_told_to_install(repo, tmp_path):
    repo.gitdelta("track", "*.xlsx")
    repo.commit({"book.xlsx": zipped(V[0])})
    assert "Filter" not in report_of(repo)
    report = report_of(clone := repo.clone(tmp_path / "clone"))
    assert re.search("Filter .* not set up here", report)
    assert follow(report, clone.path) == "install"
    assert "Filter" not in report_of(clone)


def names(repo):
    return sorted((p["versions"], len(p["earlier_paths"])) for p in summary_of(repo)["paths"])


def test_a_file_that_is_renamed_with_each_version_is_one_row(repo):
    rng, last = random.Random(1), {}
    for content in V:
        name = "".join(rng.choices("ghijklmnop", k=8))
        repo.commit({**last, name: content})
        last = {name: None}
    assert names(repo) == [(6, 5)]
    assert re.search(rf"^{name} \(6 names\) +6 ", report_of(repo), re.M)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_each_file_of_dated_folders_is_one_row(repo, pack):
    def day(number):
        tables = {shop: edited(rows(1500, shop), number, 30) for shop in range(2)}
        return {f"2024-01-0{number}/shop{shop}": pack(table) for shop, table in tables.items()}

    import_history(repo, map(day, range(1, 5)))
    assert names(repo) == [(4, 3), (4, 3)]


def test_copies_pictures_and_a_name_that_is_used_again_keep_their_own_rows(repo):
    repo.commit({"a": V[0], "1.jpg": b"\xff\xd8\xff" + noise(20_000, 1)})
    repo.commit({"copy": V[1], "2.jpg": b"\xff\xd8\xff" + noise(20_000, 2)})
    repo.commit({"a": None, "moved": V[0]})
    repo.commit({"a": noise(20_000, 3)})
    paths = {path["path"]: path["earlier_paths"] for path in summary_of(repo)["paths"]}
    assert paths == {"moved": ["a"], "a": [], "copy": [], "1.jpg": [], "2.jpg": []}
