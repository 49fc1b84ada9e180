import os
import runpy
import signal
import threading

import gridrisk
import numpy as np
import pandas as pd
import pytest
from conftest import figures

ENDLESS = {"stages.sampling.max_samples": 10**9}


def test_the_installed_command_runs_its_own_demonstration(command, tmp_path):
    command("init", "demo")
    assert "Voltage instability risk" in command("run", "demo/study.yaml")
    assert 0.1 < gridrisk.load(tmp_path / "results/study").indices.value["vir"] < 0.3


def test_a_run_has_the_figures_and_tables_of_the_command(study, command, tmp_path):
    expected = command("run", study, "--set", "load.sigma=0.08", "--seed", 4, "--states", "--out", "cli", "--json")
    results = gridrisk.run(study, {"load.sigma": np.float64(0.08)}, seed=4, states=True, threads=1)
    assert figures(results.raw) == figures(expected)
    for table, name in [(results.buses, "buses"), (results.areas, "areas")]:
        stored = pd.read_csv(tmp_path / f"cli/{name}.csv", index_col=0).drop(columns="name", errors="ignore")
        pd.testing.assert_frame_equal(table[stored.columns], stored, check_dtype=False)
    shed = results.states.filter(like="shed_").sum(axis="columns")
    assert shed.mean() == pytest.approx(results.indices.value["epns"])
    pd.testing.assert_frame_equal(results.states, gridrisk.load(tmp_path / "cli").states)
    assert gridrisk.__version__ == expected["run"]["version"]
    assert "lolp" in repr(results) and "lolp" in results._repr_html_()


def test_a_dict_with_a_table_in_it_is_the_same_study(study, monkeypatch):
    monkeypatch.chdir(study.parent)
    written = gridrisk.run(study)
    given = {**written.raw["run"]["study"], "name": "study", "outages": pd.read_csv("rbts_outages.csv")}
    assert figures(gridrisk.run(given).raw) == figures(written.raw)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"load.sigmaa": 1}, "did you mean `sigma`"),
        ({"network": "none.m"}, "none.m: no such file"),
        ({"load.sigma": float("nan")}, "load.sigma: nan is not a finite number"),
        ({"load": {"sigma": object()}}, "load.sigma: a value of type object cannot be part of a study"),
        ({"outages": pd.DataFrame({"component": ["gen:99"], "unavailability": [0.1]})}, "line 2"),
    ],
)
def test_bad_input_names_its_place(study, overrides, message):
    with pytest.raises(gridrisk.InputError, match=message):
        gridrisk.run(study, overrides)


def test_an_error_in_a_dict_names_the_key(study):
    with pytest.raises(ValueError, match="^<dict>: stages.stability.use: unknown stability stage"):
        gridrisk.run({"network": study.with_name("rbts.m"), "stages": {"stability": "dprime"}})


def test_warnings_of_the_study_are_python_warnings(study):
    with pytest.warns(gridrisk.StudyWarning, match="lolp"):
        gridrisk.run(study, {"stages.sampling.cov": 1e-4})


def test_a_file_of_the_users_is_not_replaced(study, tmp_path):
    own = tmp_path / "buses.csv"
    own.write_text("bus,owner\n")
    with pytest.raises(gridrisk.InputError, match="buses.csv: was not written by gridrisk"):
        gridrisk.run(study, out=tmp_path)
    with pytest.raises(gridrisk.InputError, match="was not written by gridrisk"):
        gridrisk.run(study).write_report(own)
    assert own.read_text() == "bus,owner\n"


def test_a_scripts_memory_is_capped(study):
    leak = "let a = []; a.pad(10000, 1.0); let f = 0; f = || { a.len(); f };"
    study.with_name("cost.rhai").write_text(f"fn severity(state) {{ {leak} 0 }}")
    with pytest.raises(gridrisk.InputError, match="limit of 5 megabytes"):
        gridrisk.run(study, {"stages.indexing.2.limits.megabytes": 5})


@pytest.mark.usefixtures("hearing_ctrl_c")
@pytest.mark.filterwarnings("ignore::gridrisk.StudyWarning")
def test_ctrl_c_gives_the_results_so_far_and_the_run_resumes(study, tmp_path):
    def press_once(seen):
        def progress(states, expected):
            seen.append(states)
            assert expected == 10**9
            if len(seen) == 1:
                os.kill(os.getpid(), signal.SIGINT)

        return progress

    def interrupted(**options):
        with pytest.raises(gridrisk.Interrupted) as caught:
            gridrisk.run(study, ENDLESS, out=tmp_path / "out", progress=press_once([]), **options)
        return caught.value.results

    first, second = interrupted(), interrupted(resume=True)
    assert first.partial and 0 < first.n_states < second.n_states
    whole = gridrisk.run(study, {"stages.sampling.max_samples": second.n_states})
    pd.testing.assert_frame_equal(second.indices, whole.indices)


def test_other_threads_go_on_during_a_run(study):
    """The run can only end through a Python thread, which needs the GIL after states have been studied."""
    started, answered = threading.Event(), threading.Event()
    threading.Thread(target=lambda: started.wait() and answered.set()).start()

    def progress(_states, _expected):
        started.set()
        if answered.is_set():
            raise StopIteration

    with pytest.raises(StopIteration):
        gridrisk.run(study, ENDLESS, progress=progress)


def test_a_bar_is_shown_only_when_asked_or_watched(study, capfd):
    gridrisk.run(study)
    assert capfd.readouterr() == ("", "")
    gridrisk.run(study, progress=True)
    assert "states" in capfd.readouterr().err


@pytest.mark.filterwarnings("ignore")
def test_the_example_runs(root, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lolp = runpy.run_path(root / "python/examples/load_growth.py")["lolp"].loc["value"]
    assert lolp.is_monotonic_increasing and lolp.iloc[0] > 0
    assert "<svg" in (tmp_path / "report.html").read_text()


@pytest.mark.filterwarnings("ignore")
def test_the_code_on_the_manual_page_runs(root, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "studies").symlink_to(root / "studies")
    blocks, names = (root / "docs/python.md").read_text().split("```python\n")[1:], {}
    for block in blocks:
        exec(block.split("```")[0], names)  # noqa: S102
    assert blocks and names["results"].n_states > 0
