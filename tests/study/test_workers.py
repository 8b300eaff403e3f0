"""Many runs on processes, on executors, and on a Dask cluster on loopback."""

import ctypes
import json
import multiprocessing
import os
import shutil
import socket
import sys
from concurrent.futures import (
    CancelledError,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)
from pathlib import Path

import pytest

import minispice

# Sample by sample, `size` is known from the operating point: a diode's slope is N·Vt / I.
DECK = """diode
.include parts/diode.lib
I1 0 a DC {mc(1m, 0.5)} AC 1
D1 a 0 plain
.op
.ac dec 1 1 10
.meas ac size FIND vm(a) AT=1
*expect: size = 25.865m / i(d1) +- 0.01%
"""
OWN_DEVICE = """
from minispice.modelling import Current, Device, Parameter

class Square(Device):
    pins = ("plus", "minus")
    K = Parameter(1.0, "A/V²", "current at one volt")

    def equations(self, p, plus, minus):
        yield Current(plus, minus, p.K * (plus - minus) ** 2)
"""
PARABOLA = "parabola\n.param k=-1\nB1 a 0 I=k+v(a)^2\n.nodeset v(a)=1\n.step param k list -4 1 -9\n"


@pytest.fixture
def circuit(write):
    """Its files are gone by the time that it runs."""
    write(".model plain D(IS=10f DEV 50%)", "mine/parts/diode.lib")
    circuit = minispice.load(write(DECK, "mine/deck.cir"))
    shutil.rmtree("mine")
    return circuit


def assert_same(runs, reference):
    assert runs.passed
    assert [run.point for run in runs] == [run.point for run in reference]
    for value in (lambda run: run.measures["size"], lambda run: run.op["v(a)"]):
        assert [*map(value, runs)] == [*map(value, reference)]
        assert len({*map(value, runs)}) == len(runs)


@pytest.mark.parametrize("jobs", [2, 3])
def test_a_seed_gives_the_same_samples_for_any_number_of_jobs(circuit, jobs):
    many = {"monte_carlo": 70, "seed": 9}
    assert_same(circuit.run(**many, jobs=jobs), circuit.run(**many))


@pytest.mark.parametrize(
    "executor",
    [
        lambda: ThreadPoolExecutor(4),
        lambda: ProcessPoolExecutor(1, multiprocessing.get_context("spawn")),
    ],
    ids=["threads", "spawned"],
)
def test_any_executor_will_do_and_is_left_open(circuit, executor):
    with executor() as workers:
        assert_same(circuit.run(monte_carlo=70, executor=workers), circuit.run(monte_carlo=70))
        assert workers.submit(abs, -1).result() == 1


def test_jobs_run_in_other_processes(circuit, monkeypatch):
    from minispice.study.runner import Runner

    here, real = os.getpid(), Runner.execute
    monkeypatch.setattr(Runner, "execute", lambda it: None if os.getpid() == here else real(it))
    assert all(run.measures for run in circuit.run(monte_carlo=4, jobs=2))


def test_a_point_that_fails_in_a_worker_is_reported_as_it_is_here(cli, write):
    here, there = (cli("run", write(PARABOLA), "--json", "--jobs", jobs) for jobs in (1, 2))
    assert (there.exit_code, there.stdout, there.stderr) == (3, here.stdout, here.stderr)


class Failing(Executor):
    """Loses its second task."""

    def __init__(self, problem):
        self.problem, self.count = problem, 0

    def submit(self, function, *arguments):
        future, self.count = Future(), self.count + 1
        if self.count == 2:
            future.set_exception(self.problem)
        else:
            future.set_result(function(*arguments))
        return future


@pytest.mark.parametrize(
    ("problem", "words"),
    [(ImportError("No module named x"), "No module named x"), (CancelledError(), "cancelled")],
)
def test_a_worker_that_fails_gives_an_error_and_loses_no_other_run(circuit, problem, words):
    with pytest.raises(
        minispice.Error, match=f"did not finish 1 of the runs: .*{words}"
    ) as failure:
        circuit.run(monte_carlo=4, executor=Failing(problem))
    assert [run.point["sample"] for run in failure.value.runs] == [0, 2, 3]


def test_a_result_that_dask_drops_with_its_worker_is_asked_for_again(circuit):
    executor = Failing(ValueError("too many values to unpack (expected 3)"))
    assert_same(circuit.run(monte_carlo=4, executor=executor), circuit.run(monte_carlo=4))
    assert executor.count == 5


def test_an_executor_that_is_shut_down_is_an_error(circuit):
    with ThreadPoolExecutor(1) as workers:
        pass
    with pytest.raises(minispice.Error, match="after shutdown"):
        circuit.run(monte_carlo=2, executor=workers)


def test_a_worker_of_another_version_is_refused(circuit, monkeypatch):
    class Older(Failing):
        def submit(self, function, *arguments):
            monkeypatch.setattr(minispice.version, "__version__", "0.0.1")
            return ThreadPoolExecutor(1).submit(function, *arguments)

    with pytest.raises(minispice.Error, match=r"a worker has minispice 0\.0\.1"):
        circuit.run(monte_carlo=2, executor=Older(None))


@pytest.fixture(scope="module")
def distributed():
    if os.name == "nt" and hasattr(ctypes.CDLL("ntdll"), "wine_get_version"):
        pytest.skip("Dask waits for ever for Wine's clock to tick as coarsely as that of Windows")
    return pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def cluster(distributed, tmp_path_factory):
    """Two worker processes, in a folder where none of the user's files are."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("workers"))
        cluster = distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            scheduler_port=0,
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            worker_dashboard_address="127.0.0.1:0",
            local_directory=os.getcwd(),
        )
    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        yield client


def test_a_cluster_needs_no_includes_and_no_device_files(cluster, cli, write):
    write(".model square square(K=2)", "parts/square.lib")
    deck = write("own\n.include parts/square.lib\nV1 a 0 0\nN1 a 0 square\n.step v1 1 5 1")
    options = "--devices", write(OWN_DEVICE, "square.py"), "--scheduler", cluster.scheduler.address
    outcome = cli("run", deck, "--json", *options)
    assert outcome.exit_code == 0, outcome.stderr
    currents = [run["op"]["i(v1)"] for run in json.loads(outcome.stdout)["runs"]]
    assert currents == pytest.approx([-2 * v**2 for v in range(1, 6)])
    assert not any(cluster.run(os.path.exists, deck).values())
    assert any(cluster.run(lambda: "minispice.study.runner" in sys.modules).values())


def test_a_cluster_survives_losing_a_worker_part_way(cluster, circuit, tmp_path):
    mark = str(tmp_path / "lost")

    def doom():
        """This worker's process ends in the middle of its third task."""
        from minispice.study.runner import Runner

        real, done = Runner.execute, []

        def execute(runner):
            done.append(real(runner))
            if len(done) == 10:
                Path(mark).touch()
                os._exit(1)

        Runner.execute = execute

    cluster.run(doom, workers=[*cluster.nthreads()][:1])
    runs = circuit.run(monte_carlo=256, seed=4, executor=cluster.get_executor())
    assert os.path.exists(mark)
    assert_same(runs, circuit.run(monte_carlo=256, seed=4))


def test_a_scheduler_that_is_not_there_is_named(distributed, cli, write, monkeypatch):
    monkeypatch.setattr("minispice.cli.cluster._SECONDS_TO_CONNECT", 0.2)
    with socket.socket() as held:  # a port of our own, on which nothing listens
        held.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        outcome = cli("run", write(PARABOLA), "--scheduler", address)
    assert outcome.exit_code == 2
    assert f"cannot reach the scheduler at {address}" in outcome.stderr


def test_without_dask_the_error_names_the_extra(cli, write, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    outcome = cli("run", write(PARABOLA), "--scheduler", "unused")
    assert (outcome.exit_code, "minispice[dask]" in outcome.stderr) == (2, True)


def test_an_empty_address_is_refused(cli, write, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", object())
    outcome = cli("run", write(PARABOLA), "--scheduler", "")
    assert (outcome.exit_code, "needs an address" in outcome.stderr) == (2, True)
