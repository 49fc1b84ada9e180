import contextlib
import os
import shutil
import signal
import socket
import threading
import time

import gridrisk
import pytest
from conftest import figures
from distributed import Client, LocalCluster

OPTIONS = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
}


@pytest.fixture(scope="module")
def client():
    with LocalCluster(n_workers=2, threads_per_worker=1, **OPTIONS) as cluster, Client(cluster) as client:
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


@contextlib.contextmanager
def slow_relay(address, bytes_a_second):
    """A port on this machine that leads to `address`, and passes the answers on slowly."""
    host, port = address.removeprefix("tcp://").split(":")

    def pass_on(source, sink, rate):
        with contextlib.suppress(OSError), sink:
            while data := source.recv(4096):
                time.sleep(len(data) / rate)
                sink.sendall(data)

    def serve(listener):
        with contextlib.suppress(OSError):
            while near := listener.accept()[0]:
                far = socket.create_connection((host, int(port)))
                for ends in [(near, far, float("inf")), (far, near, bytes_a_second)]:
                    threading.Thread(target=pass_on, args=ends, daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, args=[listener], daemon=True).start()
        yield f"tcp://127.0.0.1:{listener.getsockname()[1]}"


def test_results_that_are_slow_to_fetch_still_come(study, client):
    """A block with its states is about 10 kB, which takes a second here."""
    overrides = {"stages.sampling.max_samples": 256}
    with slow_relay(client.scheduler.address, 10_000) as address, Client(address, set_as_default=False) as far:
        there = gridrisk.run(study, overrides, states=True, client=far)
    assert figures(there.raw) == figures(gridrisk.run(study, overrides).raw)


def test_a_run_says_that_it_waits_for_workers_and_can_be_stopped(study, monkeypatch, hearing_ctrl_c):
    said = []

    def press_ctrl_c(note, **_):
        said.append(note)
        os.kill(os.getpid(), signal.SIGINT)

    monkeypatch.setattr(gridrisk.runs, "print", press_ctrl_c, raising=False)
    with (
        LocalCluster(n_workers=0, **OPTIONS) as cluster,
        Client(cluster, set_as_default=False) as idle,
        pytest.raises(gridrisk.Interrupted) as caught,
    ):
        gridrisk.run(study, client=idle)
    assert caught.value.results is None and len(said) == 1 and "no workers" in said[0]
