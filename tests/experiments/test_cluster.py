import re
import shlex
import signal
import subprocess
import sys

import psutil
import pytest

from tests.support import ROOT, SLOWLY, deduce, posix, start

pytestmark = pytest.mark.slow


class Cluster:
    """A scheduler on loopback, and the workers that a test adds."""

    def __init__(self, folder):
        from distributed import Client

        self.processes = []
        file = str(folder / "address")
        on_loopback = "--host 127.0.0.1 --port 0 --no-dashboard --dashboard-address 127.0.0.1:0"
        self.dask("scheduler", *on_loopback.split(), "--scheduler-file", file)
        self.client = Client(scheduler_file=file, timeout=120, set_as_default=False)
        self.address = self.client.scheduler.address

    def dask(self, *arguments):
        command = [sys.executable, "-m", "dask", *arguments]
        self.processes.append(subprocess.Popen(command, cwd=ROOT, stderr=subprocess.DEVNULL))
        return self.processes[-1]

    def worker(self):
        """As the manual starts one, which must keep to loopback before anything is started."""
        [line] = re.findall(r"^dask worker \S+ (.*)", (ROOT / "docs/corpus-runs.md").read_text("utf-8"), re.M)
        assert "--host 127.0.0.1" in line and "--dashboard-address 127.0.0.1:" in line
        before = len(self.client.nthreads())
        options = shlex.split(re.sub(r"--nworkers \d+", "--no-nanny", line))
        process = self.dask("worker", self.address, *options)
        self.client.wait_for_workers(before + 1, 120)
        return process

    def close(self):
        self.client.close()
        for process in self.processes:
            process.kill()
            process.wait()


@pytest.fixture
def cluster(tmp_path):
    cluster = Cluster(tmp_path)
    yield cluster
    cluster.close()


def test_the_manual_s_worker_listens_only_on_loopback(cluster):
    connections = psutil.Process(cluster.worker().pid).net_connections()
    assert {c.laddr.ip for c in connections if c.status == psutil.CONN_LISTEN} == {"127.0.0.1"}


@pytest.mark.lowest
def test_a_cluster_that_loses_a_worker(cluster, corpus):
    lost, _ = cluster.worker(), cluster.worker()
    with start("parse", *corpus, *SLOWLY, "--scheduler", cluster.address) as run:
        first = [run.stdout.readline() for _ in range(10)]
        assert run.poll() is None
        lost.kill()
        assert "".join(first) + run.stdout.read() == deduce("parse", *corpus).stdout


def test_workers_keep_the_client_s_limits(cluster):
    cluster.worker()
    here, there = (
        deduce(
            "count", "fish", *where, stdin="people fish\npeople fish tanks", env={"DEDUCE_MAX_LENGTH": "2"}
        )
        for where in ([], ["--scheduler", cluster.address])
    )
    assert there.stdout == here.stdout == "2\ntoo-long\n"


def test_a_run_says_that_it_waits_for_a_worker_and_then_goes_on(cluster, corpus):
    only = cluster.worker()
    with start("count", *corpus, *SLOWLY, "--scheduler", cluster.address) as run:
        first = run.stdout.readline()
        only.kill()
        assert any("waiting for a worker" in line for line in run.stderr)
        cluster.worker()
        assert first + run.stdout.read() == deduce("count", *corpus).stdout


@posix
def test_a_terminated_run_takes_its_grammar_off_the_workers(cluster, corpus):
    def ours():
        plugins = cluster.client.run(lambda dask_worker: list(dask_worker.plugins))
        return [name for names in plugins.values() for name in names if name.startswith("deduce")]

    cluster.worker()
    with start("count", *corpus, *SLOWLY, "--scheduler", cluster.address) as run:
        run.stdout.readline()
        assert ours()
        run.send_signal(signal.SIGTERM)
        run.wait(60)
    assert (ours(), run.returncode) == ([], 143)
