"""The real command on its embedded Ray."""

import os
import signal

from support.processes import descendants, is_running, wait_until
from support.runs import (
    PRIMEHUNT,
    QUIRKS,
    Background,
    count_tested,
    record_of,
    status_of,
    undisturbed_record,
    write_config,
)
from support.tracing import traced_addresses, under_strace


def test_a_local_run_stays_on_loopback(lone_host, tmp_path):
    config, trace = write_config(tmp_path / "hunt.toml", 100, 100_000, "1e6"), tmp_path / "trace"
    command = [PRIMEHUNT, "run", config, "--workers=1", "--db", tmp_path / "hunt.db"]
    with Background([*lone_host.enter, *under_strace(trace), *command], tmp_path) as run:
        assert run.wait() == 0
    bound, tried = traced_addresses(trace)
    assert [(address, port) for address, port in bound | tried if not address.is_loopback or port == 53] == []


def test_a_run_stopped_in_every_way_ends_like_an_undisturbed_one(tmp_path, short_temp):
    config, db = write_config(tmp_path / "hunt.toml", 1000, 6_000_000, "1e6"), tmp_path / "primehunt.db"
    permits = tmp_path / "permits"
    permits.mkdir()
    command = [PRIMEHUNT, "run", config, "--workers=1", "--db", db]
    environment = {**os.environ, "PYTHONPATH": QUIRKS, "TEST_PERMITS": str(permits)}
    for number in (signal.SIGKILL, signal.SIGINT, signal.SIGTERM):
        before = count_tested(db)
        (permits / "one").touch()
        with Background(command, tmp_path, environment) as run:
            run.wait_until(lambda before=before: count_tested(db) > before, "a unit to be stored")
            processes = descendants(run.process.pid)
            assert len(processes) > 4 and any(short_temp.iterdir())
            run.signal(number)  # while the worker is inside a unit that would never end
            if number == signal.SIGKILL:
                assert run.wait() == -number
            else:
                assert run.wait() == 128 + number
                assert "primehunt resume hunt" in run.err and "Traceback" not in run.err
        wait_until(lambda left=processes: not any(map(is_running, left)), "Ray's processes to end")
        assert not any(short_temp.iterdir())
        assert status_of(db).state == "paused"

    with Background([PRIMEHUNT, "resume", "hunt", "--db", db], tmp_path) as run:
        assert run.wait() == 0
    assert all("*2^1000" in line for line in run.out.splitlines())
    assert record_of(db) == undisturbed_record(config)
