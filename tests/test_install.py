"""The committed tree installs outside the checkout and runs a campaign there."""

import json
import operator
import platform
import re
import shutil
import subprocess
import sys
import tomllib
import venv
from importlib.metadata import metadata
from pathlib import Path
from types import SimpleNamespace

import pytest
from packaging.specifiers import SpecifierSet

from primehunt.arith.cpu import available_isas

CHECKOUT = Path(__file__).parents[1]
TWINS = ["1298973", "1383837", "4215393"]
EVERY_ISA = {"baseline", "avx2", "avx512"} if platform.machine() == "x86_64" else {"baseline"}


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


def assert_finds_the_twins(primehunt, folder):
    call(primehunt, "run", CHECKOUT / "configs" / "quickstart.toml", cwd=folder)
    finds = json.loads(call(primehunt, "primes", "--format", "json", cwd=folder))
    assert [find["k"] for find in finds] == TWINS
    call(primehunt, "verify", cwd=folder)
    call(primehunt, "report", "--output", "report.html", cwd=folder)


def squaring_kernels(environment):
    modules = environment.glob("lib/*/site-packages/primehunt/arith/backends/fft/_square_*.so")
    return {module.name.partition(".")[0].removeprefix("_square_"): module for module in modules}


@pytest.fixture
def clone(tmp_path, monkeypatch):
    for name in ("PYTHONPATH", "PRIMEHUNT_DB", "PRIMEHUNT_ISA"):
        monkeypatch.delenv(name, raising=False)
    call("git", "clone", CHECKOUT, "clone", cwd=tmp_path)
    return tmp_path / "clone"


@pytest.mark.slow
def test_an_install_from_git_finds_the_quickstart_twins(clone, tmp_path):
    venv.create(tmp_path / "venv", with_pip=True)
    call("venv/bin/pip", "install", f"git+{clone.as_uri()}", cwd=tmp_path)
    assert squaring_kernels(tmp_path / "venv").keys() == EVERY_ISA
    assert_finds_the_twins("venv/bin/primehunt", tmp_path)
    assert list(tmp_path.glob("venv/lib/*/site-packages/primehunt/py.typed"))


@pytest.mark.slow
def test_the_wheel_suits_old_systems_and_runs_without_a_compiler(clone, tmp_path, monkeypatch):
    if platform.system() != "Linux" or not any(map(shutil.which, ("micromamba", "mamba", "conda"))):
        pytest.skip("the wheel needs Linux, and micromamba or conda")
    call("make", "wheel", f"PYTHON={sys.executable}", cwd=clone)
    (wheel,) = clone.glob("dist/*-manylinux_2_28_*.whl")
    (auditwheel,) = clone.glob("build/*/bin/auditwheel")
    needed = re.search(r'platform\s+tag:\s+"manylinux_2_(\d+)', call(auditwheel, "show", wheel, cwd=clone))
    assert int(needed[1]) <= 28

    venv.create(tmp_path / "venv", with_pip=True)
    monkeypatch.setenv("PATH", str(tmp_path / "venv" / "bin"))
    call("pip", "install", "--only-binary=:all:", wheel, cwd=tmp_path)
    kernels = squaring_kernels(tmp_path / "venv")
    assert kernels.keys() == EVERY_ISA
    assert not any(b"/build/wheel-" in module.read_bytes() for module in kernels.values())
    assert_finds_the_twins("primehunt", tmp_path)


@pytest.mark.slow
@pytest.mark.skipif(available_isas() == ("baseline",), reason="this CPU has only one instruction set")
def test_make_run_builds_for_this_cpu_and_falls_back_on_an_older_one(clone, tmp_path, monkeypatch):
    output = call("make", "run", f"PYTHON={sys.executable}", cwd=clone)
    assert all(f"{k}*2^3000+1" in output for k in TWINS)
    kernels, primehunt = squaring_kernels(clone / ".venv"), clone / ".venv" / "bin" / "primehunt"
    assert kernels.keys() == {"baseline", available_isas()[0]}

    monkeypatch.setenv("PRIMEHUNT_ISA", "baseline")  # which is all that an older CPU runs
    tested = subprocess.run([primehunt, "test", "1298973*2^3000+1"], capture_output=True, text=True)
    assert "is prime" in tested.stdout and tested.stderr.count("for full speed, run `make all`") == 1
    assert_finds_the_twins(primehunt, tmp_path)
