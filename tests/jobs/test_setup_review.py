"""Settings and attributes as people save them: obeyed, or else warned of with the cause."""

import json
import re

import pytest

from gitdelta._jobs.setup_review import review_setup
from gitdelta._repo.location import locate
from gitdelta._repo.repository import Repository
from gitdelta._report.setup_words import mistake_words
from tests.support import edited, error_of, import_history, rows

LINE = "*.sql gitdelta-threshold=2%"
OBEYED = [
    f"\ufeff{LINE}\r\n",
    f"# note\r\n\r\n  {LINE} \t\r\n",
    '"*.sql"\tgitdelta-threshold="2%"',
    "[attr]gitdelta-big gitdelta-threshold=2%\n*.sql gitdelta-big\n",
    f"*.png -delta -text binary\n*.c diff=delta delta\n*.x filter=lfs data -deleted\n{LINE}\n",
]
WARNED = [
    (LINE.encode("utf-16"), r"cannot read \.gitattributes, which is UTF-16; save .* UTF-8"),
    (LINE.encode("utf-16-be"), "which is UTF-16"),
    (LINE.encode("utf-32"), "which is UTF-32"),
    (b"* text\n" + LINE.encode("utf-16-le"), r"\.gitattributes:2, which is UTF-16"),
    (f"# note\r{LINE}\r", "its lines end in CR"),
    ("*.sql gitdelta-treshold=2%", "gitdelta-treshold=2% in .*:1 .* gitdelta-threshold=2% was"),
    ("*.sql gitdelta.threshold=2%", "gitdelta-threshold=2% was meant"),
    ("*.sql gitdelta-minsize=1k", "means nothing to gitdelta$"),
    ("*.sql delta=false", "-delta was meant"),
    ("*.sql -detla", "-delta was meant"),
    ("*.sql filter=git-delta", "filter=gitdelta was meant"),
    (f"{LINE} # dumps", "'#' is not an attribute"),
    ("*.sql gitdelta-threshold = 2%", "'=' is not an attribute"),
    ("*.sql gitdelta-threshold=64 KB", "is 64, as a value ends at a space; perhaps 64KB"),
    ("*.sql gitdelta-threshold=1,5%", "a comma may mark decimals"),
    ("*.sql gitdelta-threshold", "needs a value"),
    (f'"{LINE}" \r\n', "for a pattern"),
    (LINE.replace(" ", "\xa0"), "for a pattern"),
    ("data/ gitdelta-threshold=2%", "data/ in .* matches no file"),
    ("'*.sql' gitdelta-threshold=2%", "matches no file"),
]


def warnings_of(repo):
    return list(map(mistake_words, review_setup(locate(str(repo.path))).mistakes))


def is_obeyed(repo):
    with Repository(locate(str(repo.path))) as opened:
        return opened.attributes[b"data/a.sql"].threshold_text in ("2%", '"2%"')


def test_attributes_are_obeyed_in_silence_or_warned_of(repo):
    for text in OBEYED:
        repo.write({".gitattributes": text.encode()})
        assert (is_obeyed(repo), warnings_of(repo)) == (True, []), text
    for text, pattern in WARNED:
        repo.write({".gitattributes": text if isinstance(text, bytes) else text.encode()})
        (warning,) = warnings_of(repo)
        assert re.search(pattern, warning)
        assert not is_obeyed(repo), text


def test_every_place_that_git_takes_attributes_from_is_read(repo, home, tmp_path):
    wide = LINE.encode("utf-16")
    repo.commit({"a/.gitattributes": wide})
    repo.write({"new/.gitattributes": wide, ".git/info/attributes": wide})
    repo.write({home.parent / ".config/git/attributes": wide})
    (repo.path / ".gitattributes").symlink_to("a/.gitattributes")
    places = [re.match(r"git (?:cannot read|ignores) (.*?),", w)[1] for w in warnings_of(repo)]
    assert places == [
        f"{home.parent}/.config/git/attributes",
        *(".gitattributes", "a/.gitattributes", "new/.gitattributes", ".git/info/attributes"),
    ]


def test_a_bare_repository_is_warned_of_what_it_has_committed(repo, tmp_path):
    repo.commit({".gitattributes": f"\ufeff{LINE}\nb gitdelta-threshold=2 %\n".encode()})
    bare = repo.clone(tmp_path / "bare", "--bare")
    mark, space = warnings_of(bare)
    assert not is_obeyed(bare)
    assert "byte order mark of .gitattributes:1" in mark
    assert "git ignores .gitattributes:2" in space


@pytest.mark.parametrize(
    ("key", "meant"),
    [
        ("gitdelta.treshold", "gitdelta.threshold"),
        ("gitdelta.guard-size", "gitdelta.guardSize"),
        ("git-delta.minsize", "gitdelta.minSize"),
    ],
)
def test_a_misspelt_key_gets_the_right_one(repo, key, meant):
    for other in ("delta.threshold", "GitDelta.GUARDSIZE", "gitdelta.tuned.strategy", key):
        repo.git("config", other, "1k")
    (warning,) = warnings_of(repo)
    assert re.fullmatch(rf"{key} in \.git/config is not a setting.*; perhaps {meant} .*", warning)


def test_commands_warn_and_commits_do_not(repo):
    repo.commit({"f": rows(500), ".gitattributes": LINE.encode("utf-16")})
    repo.git("config", "gitdelta.treshold", "2%")
    for command in ("install", "scan --format=csv", "check", "store", "status", "doctor"):
        result = repo.gitdelta(*command.split(), status=int(command == "doctor"))
        said = result.out if command == "doctor" else result.err
        assert (said.count("gitdelta.treshold"), said.count("UTF-16")) == (1, 1), command
    assert repo.commit({"f": edited(rows(500), 1)}).err == ""


def test_a_config_file_that_git_cannot_read_gets_its_likely_cause(repo):
    repo.git("config", "include.path", "more")
    repo.write({".git/more": "[gitdelta]\nthreshold = 2%\n".encode("utf-16")})
    assert re.search(r"\.git/more; it must be saved as UTF-8", error_of("status", cwd=repo.path))


def test_the_threshold_is_shown_with_its_source(repo):
    import_history(repo, ({"a.sql": edited(rows(500), seed)} for seed in range(2)))

    def shown(command):
        return re.search("^Threshold:? +(.*)", repo.gitdelta(*command.split()).out, re.M)[1]

    assert shown("status").startswith("10% by default")
    repo.git("config", "gitdelta.threshold", '"5 %"')
    repo.write({".gitattributes": f"\n{LINE}\n".encode()})
    words = "5 %, from gitdelta.threshold in .git/config; 2% for *.sql, from .gitattributes:2"
    assert shown("status") == shown("scan") == shown("check HEAD") == words
    assert shown("check HEAD --threshold=1k") == "1k, from --threshold"
    assert json.loads(repo.gitdelta("scan", "--json").out)["summary"]["threshold"] == {
        "value": "5 %",
        "source": "config",
        "origin": ".git/config",
        "attributes": [{"pattern": "*.sql", "value": "2%", "origin": ".gitattributes:2"}],
    }
