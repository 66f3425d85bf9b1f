"""The units of deploy/systemd, and what can be checked of deploy/slurm without Slurm."""

import configparser
import shutil
import subprocess
from pathlib import Path

import pytest
import typer

from primehunt.cli.main import app

DEPLOY = Path(__file__).parents[2] / "deploy"
UNITS = sorted(DEPLOY.glob("systemd/*.service"))


def complaints_about(*units):
    if not shutil.which("systemd-analyze"):
        pytest.skip("checking the units needs systemd: apt-get install systemd")
    done = subprocess.run(["systemd-analyze", "verify", *units], capture_output=True, text=True)
    # It only warns of a key or a value that it does not know, and also speaks of the machine's own units.
    return [line for line in done.stderr.splitlines() if "primehunt" in line or done.returncode]


def test_systemd_accepts_the_units_and_would_notice_a_slip(tmp_path):
    assert len(UNITS) == 3 and complaints_about(*UNITS) == []
    misspelt = tmp_path / "primehunt-misspelt.service"
    misspelt.write_text(UNITS[-1].read_text().replace("Restart=", "Restrat="))
    assert complaints_about(misspelt)


@pytest.mark.parametrize("unit", UNITS, ids=lambda path: path.name)
def test_a_unit_runs_its_command_at_low_priority_and_starts_again(unit):
    settings = configparser.RawConfigParser()
    settings.read(unit)
    service = settings["Service"]
    _, program, command, *_ = service["ExecStart"].split()
    assert unit.name.startswith(f"{program}-{command}") and command in typer.main.get_command(app).commands
    assert int(service["Nice"]) >= 10 and service["Restart"] in ("always", "on-failure")


@pytest.mark.parametrize("name", ["campaign.sbatch", "worker.sbatch"])
def test_bash_reads_a_batch_script(name):
    assert subprocess.run(["bash", "-n", DEPLOY / "slurm" / name]).returncode == 0
