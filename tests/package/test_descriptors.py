"""Limits on descriptors, which are lower on macOS, and passed in a busy service."""

import sys

from tests.support import GITDELTA, import_history, noise, run


def test_more_packs_than_the_descriptors_that_a_process_starts_with(repo):
    repo.git("config", "fastimport.unpackLimit", "0")
    for number in range(40):
        repo.git("fast-import", "--quiet", stdin=b"blob\ndata 9\n%b\n" % noise(9, number))
    import_history(repo, [{"f": b"f"}])
    limited = ("sh", "-c", 'ulimit -Sn 32 && exec "$@"', "sh", *GITDELTA)
    assert repo.run(*limited, "repack").out.startswith("Repacked ")
    repo.fsck()


def test_a_process_with_many_descriptors_can_start_the_daemon(home):
    code = """if True:
        import os, resource, gitdelta
        resource.setrlimit(resource.RLIMIT_NOFILE, (2048, 2048))
        held = [os.dup(0) for _ in range(1100)]
        print(gitdelta.Client().compare(b"a", b"b").distance)
    """
    assert run(sys.executable, "-P", "-c", code).out == "1\n"
