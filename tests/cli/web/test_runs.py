"""Runs in their workers: the line, cancelling, failing, and what a restart finds."""

import subprocess
import time

import psutil
import pytest

import sizer
from sites import command, farm, plain_site, save, write_csv


def until(condition):
    deadline = time.monotonic() + 180
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def states(client):
    return [run["state"] for run in client("GET", "api/runs")["runs"][::-1]]


def workers(parent=None):
    children = psutil.Process(parent).children(recursive=True)
    return [own for own in children if is_alive(own) and "sizer.cli.web.worker" in own.cmdline()]


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.ci
def test_runs_wait_in_line_on_their_own_copy_and_outlast_the_server(tmp_path, client_for):
    folder = tmp_path / "served"
    folder.mkdir()
    write_csv(tmp_path / "outside.csv", price=[1, 2, 3])
    save(plain_site(100, wind=farm({"max": 40}, 0.5, capex_per_mw=1e5)), folder / "site.yaml")
    with sizer.serve(folder) as address:
        client = client_for(address, folder)
        names = [client("POST", "api/runs", site="site.yaml")["run"] for _ in range(3)]
        sizer.edit_site(folder, {"markets.day_ahead.price": {"file": "../outside.csv"}})
        names += [client("POST", "api/runs", site="site.yaml")["run"]]
        (first, *_) = until(workers)
        assert states(client) == ["running", "waiting", "waiting", "waiting"]
        for name in names[1::-1]:
            client("POST", "api/cancel", run=name)
        until(lambda: not is_alive(first))
        until(lambda: states(client) == ["cancelled", "cancelled", "done", "failed"])
        client("POST", "api/runs", site="site.yaml")
        (last, *_) = until(workers)
        client.session.close()
    assert not is_alive(last)

    with sizer.serve(folder) as address:
        client = client_for(address, folder)
        stopped, failed, done, *_ = client("GET", "api/runs")["runs"]
        # 20 MW fill the connection, and earn 8.76 M for 2 M.
        assert done["summary"]["npv"] == pytest.approx(6.76e6)
        assert "is outside the folder" in failed["message"]
        assert (stopped["state"], "stopped" in stopped["message"]) == ("failed", True)
        assert "has no result" in client.send("GET", f"runs/{names[0]}/results.nc").text
        report = client.send("GET", f"runs/{names[2]}/report.html")
        assert report.headers["content-security-policy"].startswith("sandbox ")
        client.session.close()


def test_a_worker_ends_with_a_server_that_is_killed(tmp_path, client_for):
    sizer.init_site(tmp_path)
    serving = command("serve", tmp_path, "--no-browser")
    with subprocess.Popen(
        serving, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as server:
        try:
            client = client_for(server.stdout.readline().strip(), tmp_path)
            run = client("POST", "api/runs", site="site.yaml")["run"]
            (worker, *_) = until(lambda: workers(server.pid))
            client.session.close()
        finally:
            server.kill()
    until(lambda: not is_alive(worker))
    assert not (tmp_path / "runs" / run / "summary.json").exists()
