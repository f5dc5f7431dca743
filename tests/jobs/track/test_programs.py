"""Files that real programs wrote, opened by them again as blobs and as checkouts."""

import shutil

import docx
import openpyxl
import pytest

from tests.archive.support import DEFLATED, STORED, contents, methods
from tests.jobs.track.support import TEXT, changes, on_disk
from tests.support import noise, run


def require(*programs):
    if missing := [name for name in programs if not shutil.which(name)]:
        pytest.skip(f"needs {missing[0]}")


def through_git(repo, *names):
    """The paths of each file's blob, its checkout and its resyncing blob."""
    repo.gitdelta("track", *names)
    originals, paths = {name: on_disk(repo, name) for name in names}, []
    resyncing = repo.run("git", "-c", "gitdelta.resyncSize=1", "hash-object", "-w", *names)
    assert resyncing.err + repo.run("git", "add", *names).err == ""
    repo.write(dict.fromkeys(names))
    repo.git("checkout", "--", *names)
    for (name, original), oid in zip(originals.items(), resyncing.out.split(), strict=True):
        forms = {"blob": repo.read(f":{name}"), "file": on_disk(repo, name), "sync": repo.read(oid)}
        assert len(forms["blob"]) > 1.5 * len(forms["file"])
        if original.startswith(b"PK"):
            assert set(methods(forms["blob"])) == {STORED}
            assert DEFLATED in methods(forms["file"]) == methods(original)
        for form, data in forms.items():
            assert contents(data) == contents(original)
            paths.append(repo.path.parent / f"{form}-{name}")
            paths[-1].write_bytes(data)
    assert not [line for line in changes(repo) if line[1] == "M"]
    return paths


def write_workbook(path):
    workbook = openpyxl.Workbook()
    for number in range(200):
        workbook.active.append([number, f"caf\u00e9 {number}"])
    workbook.save(path)


def write_document(path):
    document = docx.Document()
    for number in range(200):
        document.add_paragraph(f"caf\u00e9 {number}")
    document.save(path)


def test_openpyxl(repo):
    write_workbook(repo.path / "a.xlsx")
    for path in through_git(repo, "a.xlsx"):
        assert openpyxl.load_workbook(path).active["B200"].value == "caf\u00e9 199"


def test_python_docx(repo):
    write_document(repo.path / "a.docx")
    for path in through_git(repo, "a.docx"):
        assert docx.Document(str(path)).paragraphs[-1].text == "caf\u00e9 199"


@pytest.mark.parametrize(
    ("write", "kinds", "plain"),
    [
        (write_workbook, ("xlsx", "ods"), "csv:Text - txt - csv (StarCalc):44,34,76"),
        (write_document, ("docx", "odt"), "txt:Text (encoded):UTF8"),
    ],
    ids=["calc", "writer"],
)
def test_libreoffice(repo, tmp_path, write, kinds, plain):
    require("soffice")
    convert = ("soffice", "--headless", "--convert-to")
    write(source := tmp_path / f"source.{kinds[0]}")
    for kind in kinds:
        repo.run(*convert, kind, source)
        (repo.path / f"source.{kind}").rename(repo.path / f"{kind}.{kind}")
    paths = through_git(repo, *(f"{kind}.{kind}" for kind in kinds))
    run(*convert, plain, *paths, cwd=tmp_path)
    for path in paths:
        assert "caf\u00e9 199" in path.with_suffix("." + plain[:3]).read_text("utf-8")


def test_info_zip(repo):
    require("zip", "unzip")
    repo.write({"in/rows.sql": TEXT, "in/photo.png": noise(999), "in/caf\udce9": b""})
    (repo.path / "in/link").symlink_to("rows.sql")
    commands = {
        "plain.zip": "echo a note | zip -qryz -9 plain.zip in",
        "wide.zip": "zip -qr -fz wide.zip in",
        "piped.zip": "zip -qr - in | cat >piped.zip",
        "stream.zip": "zip -q - - <in/rows.sql | cat >stream.zip",
    }
    repo.run("sh", "-ec", "\n".join(commands.values()))
    for path in through_git(repo, *commands):
        run("unzip", "-tq", path)
        assert TEXT in run("unzip", "-p", path).stdout
    repo.run("zip", "-q", "-P", "word", "secret.zip", "in/rows.sql")
    repo.gitdelta("track", "secret.zip")
    assert "it is encrypted" in repo.run("git", "add", "secret.zip").err
    assert repo.read(":secret.zip") == on_disk(repo, "secret.zip")


def test_jar(repo):
    require("jar")
    repo.write({"in/rows.sql": TEXT})
    repo.run("jar", "cf", "a.jar", "in")
    for path in through_git(repo, "a.jar"):
        # From standard input it goes by the local headers, and checks each member.
        assert run("jar", "t", stdin=path.read_bytes()).out.endswith("in/rows.sql\n")
        assert run("jar", "tf", path).out.startswith("META-INF/\nMETA-INF/MANIFEST.MF\n")


@pytest.mark.parametrize("program", ["gzip", "pigz"])
def test_gzip(repo, program):
    require(program)
    repo.write({"a.sql": TEXT * 9})
    script = "{0} -k a.sql; {0} -9 --rsyncable <a.sql >b.gz; cat a.sql.gz b.gz >c.gz"
    repo.run("sh", "-ec", script.format(program))
    for path in through_git(repo, "a.sql.gz", "b.gz", "c.gz"):
        result = run(program, "-dc", path)
        assert (result.stdout, result.err) == (TEXT * (18 if "c.gz" in path.name else 9), "")
        assert ("a.sql\n" in run(program, "-lN", path).out) == ("b.gz" not in path.name)
