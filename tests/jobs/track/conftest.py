import pytest


@pytest.fixture
def tracking(repo):
    repo.gitdelta("track", "*.zip", "*.gz")
    repo.commit({"notes": b"notes\n"})
    return repo
