import json
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
COMMAND = Path(sys.executable).with_name("gridrisk")


@pytest.fixture
def root():
    return ROOT


@pytest.fixture
def command(tmp_path):
    """The command that the wheel installs, run in the test's folder."""

    def call(*arguments):
        done = subprocess.run([COMMAND, *map(str, arguments)], cwd=tmp_path, capture_output=True, check=False)
        assert done.returncode == 0, done.stderr.decode()
        return json.loads(done.stdout) if "--json" in arguments else done.stdout.decode()

    return call


@pytest.fixture
def study(tmp_path):
    """A study of the RBTS with a scripted index."""
    for name in ["rbts.m", "rbts_outages.csv"]:
        shutil.copy(ROOT / "studies/systems" / name, tmp_path)
    (tmp_path / "cost.rhai").write_text('fn severity(state) { state.shed_mw * param("price") }')
    (tmp_path / "study.yaml").write_text(
        "version: 1\nnetwork: rbts.m\noutages: rbts_outages.csv\nload: {sigma: 0.1}\nstages:\n"
        "  sampling: {use: monte-carlo, max_samples: 3000}\n"
        "  indexing: [{use: adequacy, frequency: false}, well-being, {script: cost.rhai, params: {price: 3}}]\n"
    )
    return tmp_path / "study.yaml"


@pytest.fixture
def hearing_ctrl_c():
    """A shell starts background jobs deaf to it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def figures(raw):
    return {key: value for key, value in raw.items() if key != "run"}
