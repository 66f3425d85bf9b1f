import os
import pty
import subprocess
import sys
from contextlib import suppress
from importlib.metadata import version

import pytest

from primehunt.cli.output import print_csv, print_table
from primehunt.figures import amount, bound, duration, percent

PRIMEHUNT = [sys.executable, "-m", "primehunt"]


def test_version(cli):
    assert cli("--version").out == f"primehunt {version('primehunt')}\n"


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", *PRIMEHUNT[1:], "--help"]
    finished = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in finished.stderr.splitlines()}
    assert "typer" in imported and "resume" in finished.stdout
    assert not imported & {"ray", "sqlalchemy", "numpy", "pydantic", "flint"}


def test_an_ascii_locale_is_no_error():
    ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
    finished = subprocess.run([*PRIMEHUNT, "--help"], capture_output=True, env=ascii_only)
    assert finished.returncode == 0 and b"k*2^n" in finished.stdout


def test_a_closed_pipe_ends_the_command_quietly():
    reading, writing = os.pipe()
    os.close(reading)
    finished = subprocess.run([*PRIMEHUNT, "--version"], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert finished.stderr == b""


def test_a_terminal_gets_the_live_display_while_finds_go_to_stdout(tmp_path):
    (tmp_path / "c.toml").write_text('name = "twins"\nform = "twin"\nn = 10\nk = [1, 99]')
    screen, terminal = pty.openpty()
    environment = {"PATH": os.environ["PATH"], "TERM": "xterm"}
    command = [*PRIMEHUNT, "run", "c.toml", "--workers", "1"]
    with subprocess.Popen(
        command, cwd=tmp_path, env=environment, stdout=subprocess.PIPE, stderr=terminal
    ) as run:
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # how Linux reports the other end closing
            while piece := os.read(screen, 4096):
                shown += piece
        os.close(screen)
        finds = run.stdout.read().decode().splitlines()
    assert run.returncode == 0, shown
    assert sorted(line.partition("*")[0] for line in finds) == ["15", "57", "93"]
    assert b"\x1b[1mtwins" in shown and b"twins is complete" in shown
    assert shown.rindex(b"\x1b[?25h") > shown.rindex(b"\x1b[?25l")  # the cursor is back


def test_text_stays_text_in_tables_and_csv(capsys):
    print_table(["name"], [["[red]\x1b[2J"]])
    print_csv(["name", "n"], [["=1+1", -1], [" @a,b", 2]])
    assert capsys.readouterr().out.splitlines() == [
        "name",
        r"[red]\x1b[2J",
        "name,n",
        "'=1+1,-1",
        '"\' @a,b",2',
    ]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (amount(711439.07), "711,439"),
        (amount(2.4362), "2.44"),
        (duration(150), "2.5 min"),
        (duration(4e10), "1,268 years"),
        (bound(1_476_395_008_000), "1.48e12"),
        (percent(0.99999), "99.9%"),
    ],
)
def test_figures(text, expected):
    assert text == expected
