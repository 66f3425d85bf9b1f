"""The committed tree installs outside the checkout and runs a campaign there."""

import json
import operator
import re
import subprocess
import tomllib
import venv
from importlib.metadata import metadata
from pathlib import Path
from types import SimpleNamespace

import pytest
from packaging.specifiers import SpecifierSet

CHECKOUT = Path(__file__).parents[1]


def call(*command, cwd):
    finished = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stdout + finished.stderr
    return finished.stdout


def test_the_metadata_and_make_admit_only_pythons_that_ray_supports():
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
    check = re.search(
        r"^IS_SUPPORTED := import sys; (.*)", (CHECKOUT / "Makefile").read_text(), re.MULTILINE
    )[1]
    for minor in range(11, 30):
        by_ray = f"Programming Language :: Python :: 3.{minor}" in metadata("ray").get_all("Classifier")
        python = SimpleNamespace(version_info=(3, minor, 1), exit=operator.not_)
        assert (f"3.{minor}.1" in SpecifierSet(project["requires-python"])) == by_ray
        assert eval(check, {"sys": python}) == by_ray


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_finds_the_quickstart_twins(source, tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    monkeypatch.delenv("PRIMEHUNT_DB", raising=False)
    venv.create(tmp_path / "venv", with_pip=True)
    pip, primehunt = (tmp_path / "venv" / "bin" / name for name in ("pip", "primehunt"))
    requirement = f"git+{CHECKOUT.as_uri()}"
    if source == "wheel":
        call(pip, "wheel", "--no-deps", requirement, cwd=tmp_path)
        (requirement,) = tmp_path.glob("primehunt-*.whl")
    call(pip, "install", requirement, cwd=tmp_path)

    call(primehunt, "run", CHECKOUT / "configs" / "quickstart.toml", cwd=tmp_path)
    finds = json.loads(call(primehunt, "primes", "--format", "json", cwd=tmp_path))
    assert [find["k"] for find in finds] == ["1298973", "1383837", "4215393"]
    call(primehunt, "verify", cwd=tmp_path)
    call(primehunt, "report", "--output", "report.html", cwd=tmp_path)
    assert list(tmp_path.glob("venv/lib/*/site-packages/primehunt/py.typed"))
