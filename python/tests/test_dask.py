import os
import shutil
import signal

import gridrisk
import pytest
from conftest import figures
from distributed import Client, LocalCluster


@pytest.fixture(scope="module")
def client():
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster) as client:
        yield client


def test_workers_need_no_files_and_keep_the_stopping_rule(study, client, tmp_path, monkeypatch):
    overrides = {"stages.sampling": {"use": "monte-carlo", "max_samples": 10**7, "cov": 0.03}}
    here = gridrisk.run(study, overrides, states=True)
    # These paths mean nothing in the workers' own working folder.
    monkeypatch.chdir(tmp_path)
    there = gridrisk.run("study.yaml", overrides, states=True, client=client)
    assert there.stopped_by == "cov" and figures(there.raw) == figures(here.raw)
    assert there.states.equals(here.states)


def test_a_run_survives_the_loss_of_its_workers_one_after_another(study, client):
    overrides = {"stages.sampling.max_samples": 300_000}
    here, doomed = gridrisk.run(study, overrides), list(client.run(os.getpid).values())
    killed_at = []

    def kill(states, expected):
        if doomed and states > 40_000 * (1 + len(killed_at)):
            assert states < expected
            # The worker that takes its place must get the study from the cluster.
            shutil.rmtree(study.parent, ignore_errors=True)
            os.kill(doomed.pop(), signal.SIGKILL)
            killed_at.append(states)

    there = gridrisk.run(study, overrides, client=client, progress=kill)
    assert len(killed_at) == 2 and figures(there.raw) == figures(here.raw)


def test_a_script_that_fails_on_a_worker_names_its_line_and_state(study, client):
    study.with_name("cost.rhai").write_text('fn severity(state) {\n if state.shed_mw > 50.0 { throw "no" } 0 }')
    with pytest.raises(gridrisk.Error, match=r"(?s)line 2.*--state \d+"):
        gridrisk.run(study, client=client)
