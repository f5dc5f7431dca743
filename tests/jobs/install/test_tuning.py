import pytest

from gitdelta._jobs.install.tuning import Outcome, tune, untune
from gitdelta._repo.location import locate
from gitdelta._system.errors import StorageError
from tests.support import allow_tuning, git_version, require_git

KEY, MARKER = "core.looseCompression", "gitdelta.tuned.looseCompression"


@pytest.fixture
def config(repo):
    allow_tuning()
    return repo.path / ".git/config"


def outcomes(job, repo):
    return [result.outcome for result in job(locate(str(repo.path)))]


def test_install_says_what_it_sets_and_uninstall_takes_it_back(repo, config):
    repo.git("config", "maintenance.auto", "true")
    before, is_new = config.read_bytes(), git_version() >= (2, 54)
    assert ("spares the disk" in repo.gitdelta("install", "--no-tune").out) == is_new
    assert config.read_bytes() == before

    output = repo.gitdelta("install").out
    assert f"Set {KEY}=0" in output
    assert ("Set maintenance.strategy=incremental" in output) == is_new
    assert repo.git("config", KEY) == repo.git("config", MARKER) == "0"
    tuned = config.read_bytes()
    assert set(outcomes(tune, repo)) == {Outcome.ALREADY_SET}
    assert f"An earlier install set {KEY}" in repo.gitdelta("install", "--no-tune").out
    assert config.read_bytes() == tuned

    assert f"Took back {KEY}=0" in repo.gitdelta("uninstall").out
    assert config.read_bytes() == before


@pytest.mark.parametrize("end", ["# a comment\n", "\n\n[core]\n\n", "[a]\r\n\tb = c", "; open"])
def test_any_layout_of_the_config_comes_back_byte_for_byte(repo, config, end):
    config.write_bytes(before := config.read_bytes() + end.encode())
    config.chmod(0o640)
    assert outcomes(tune, repo) == [Outcome.SET]
    assert repo.git("config", KEY) == "0"
    assert outcomes(untune, repo) == [Outcome.UNSET]
    assert (config.read_bytes(), config.stat().st_mode & 0o777) == (before, 0o640)


def test_what_the_user_has_set_anywhere_is_left_alone(repo, config, tmp_path):
    repo.commit({})
    repo.git("worktree", "add", tmp_path / "other")
    repo.git("config", "extensions.worktreeConfig", "true")
    repo.git("config", "include.path", tmp_path / "included")
    before = config.read_bytes()
    other = repo.path / ".git/worktrees/other/config.worktree"
    for place in (["--global"], ["--file", tmp_path / "included"], ["--file", other]):
        for key in (KEY, "core.compression"):
            repo.git("config", *place, key, "0")
            assert outcomes(tune, repo) == [Outcome.USERS]
            assert config.read_bytes() == before
            repo.git("config", *place, "--unset", key)
    repo.git("config", KEY, "0")
    assert outcomes(tune, repo) == [Outcome.USERS]
    assert outcomes(untune, repo) == []
    assert repo.git("config", KEY) == "0"


def test_what_the_user_changes_later_stays(repo, config):
    outcomes(tune, repo)
    repo.git("config", KEY, "9")
    assert outcomes(untune, repo) == []
    assert repo.git("config", KEY) == "9"
    assert "gitdelta" not in config.read_text()

    repo.git("config", "--unset", KEY)
    outcomes(tune, repo)
    repo.git("config", "core.compression", "9")
    assert outcomes(tune, repo) == [Outcome.UNSET, Outcome.USERS]
    assert repo.git("config", "--get-regexp", "compression") == "core.compression 9"

    repo.git("config", "--unset", "core.compression")
    outcomes(tune, repo)
    config.write_text(config.read_text().replace("\t", "  "))
    repo.git("config", "extensions.preciousObjects", "true")
    assert outcomes(tune, repo) == [Outcome.UNSET, Outcome.PRECIOUS]
    repo.git("config", "--get-regexp", "compression", status=1)


def test_a_locked_config_is_left_to_the_holder_of_the_lock(repo, config):
    (lock := config.with_name("config.lock")).touch()
    with pytest.raises(StorageError, match=r"config\.lock exists"):
        outcomes(tune, repo)
    assert lock.exists()


def test_scheduled_maintenance_gets_the_strategy_that_it_would_have_set(repo):
    require_git(2, 54)
    repo.git("config", "maintenance.auto", "true")
    assert outcomes(tune, repo) == [Outcome.USERS, Outcome.SET]
    repo.git("maintenance", "register")
    assert outcomes(untune, repo) == [Outcome.SCHEDULED]
    assert repo.git("config", "--get-regexp", "strategy") == "maintenance.strategy incremental"
