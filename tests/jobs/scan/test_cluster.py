import json
import os
import signal
import subprocess

from distributed import Client, LocalCluster

from tests.support import (
    GITDELTA,
    Repo,
    edited,
    error_of,
    gitdelta,
    import_history,
    noise,
    wait_until,
)


def test_a_cluster_that_loses_a_worker_gives_the_local_report(home, tmp_path):
    repos = [Repo.init(tmp_path / name) for name in "ab"]
    for number, repo in enumerate(repos):
        import_history(repo, ({"f": edited(noise(30_000, number), s, 900)} for s in range(40)))
    folders = [repos[0].path, tmp_path / "missing", repos[1].path]
    command = ["scan", *map(str, folders), "--exact", "--no-cache", "--format=json"]
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(**options, local_directory=tmp_path) as cluster, Client(cluster) as client:
        pids = client.run(os.getpid)
        arguments = [*GITDELTA, *command, "--cluster", cluster.scheduler_address]
        with subprocess.Popen(arguments, stdout=subprocess.PIPE) as scan:
            busy = wait_until(
                lambda: [w for w, tasks in client.processing().items() if len(tasks) > 1], 60
            )
            os.kill(pids[busy[0]], signal.SIGKILL)
            output = scan.communicate(timeout=120)[0]
    assert scan.returncode == 2
    assert json.loads(output) == json.loads(gitdelta(*command, "--no-daemon", status=2).out)
    assert json.loads(output)["summary"]["versions"] == 80


def test_an_address_that_is_not_a_clusters_gets_one_line(repo):
    assert "cannot use the Dask cluster" in error_of(
        "scan", "--cluster=nonsense://x", cwd=repo.path
    )
