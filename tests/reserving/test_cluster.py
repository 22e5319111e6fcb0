import os
import socket
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import psutil
import pytest

from tests.cli.running import xlva
from xlvapricing.errors import InputError
from xlvapricing.guarantees import tasks
from xlvapricing.guarantees.contracts.checks import check_book
from xlvapricing.inputs.arguments.reserving import read_reserving
from xlvapricing.notes import collect_notes, note
from xlvapricing.reserving import cluster, job
from xlvapricing.workbooks.templates.reserving_sample import reserving_sample

# Dask leaves some of its sockets to the garbage collector.
pytestmark = pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)


@pytest.fixture(scope="module")
def two_workers():
    with cluster.local_cluster(2) as started:
        yield started


@pytest.fixture(scope="module")
def inputs():
    """A book of three parts, with simulated policies in each."""
    sample = reserving_sample()
    policies = pd.concat([sample["policies"]] * 350, ignore_index=True)
    policies["id"], policies["term"] = policies.index, 1.0 + policies.index % 97 / 20
    policies["ratchet"] = np.where(policies.index % 1000 == 0, 0.5, 0.0)
    few = {"scenarios": 1024}
    changes = {"policies": policies, "stresses": sample["stresses"][-2:], "instruments": None}
    model = {"model": "heston", "drift": 0.08}
    checked = read_reserving(
        sample
        | changes
        | {"model_start": model, "settings": {"accuracy": 0.002}, "risk_settings": few}
    )
    assert len(checked.book) > 2 * tasks.PART
    return checked


def figures(reserve):
    tables = (reserve.valuation.columns(), reserve.cash_flows.columns(), reserve.stresses)
    columns = [column for table in tables for column in table.values()]
    return [list(column) for column in (*columns, reserve.risk.losses)]


def _fatal_once(marker, task):
    """Ends the first worker process that starts it, as a kill would: with no clean-up."""
    if not marker.exists():
        marker.write_text(str(os.getpid()))
        os._exit(1)
    return task()


def test_two_workers_give_every_digit_of_one_process_even_when_one_is_killed(
    two_workers, inputs, tmp_path
):
    marker = tmp_path / "killed"
    alone = job.run(inputs)
    assert alone.valuation.total_stderr > 0

    with cluster.connected(two_workers.scheduler_address) as runner:
        assert figures(job.run(inputs, runner=runner)) == figures(alone)

        def with_a_death(tasks):
            return runner(
                partial(_fatal_once, marker, task) if number == 2 else task
                for number, task in enumerate(tasks)
            )

        assert figures(job.run(inputs, runner=with_a_death)) == figures(alone)
    assert int(marker.read_text()) != os.getpid()


def test_a_local_cluster_listens_on_this_machine_only(two_workers):
    here = psutil.Process()
    listening = [
        connection.laddr.ip
        for process in (here, *here.children(recursive=True))
        if process.status() != psutil.STATUS_ZOMBIE
        for connection in process.net_connections()
        if connection.status == psutil.CONN_LISTEN
    ]
    assert set(listening) == {"127.0.0.1"}


def test_notes_and_errors_come_back_from_the_workers(two_workers, inputs):
    with cluster.connected(two_workers.scheduler_address) as runner, collect_notes() as notes:
        list(runner([partial(note, "from a worker")]))
        bad = replace(inputs.book, terms={"rider_fee": 0.02, "fee": 0.01})
        with pytest.raises(InputError, match=r"row 1 \(id 0\): rider_fee"):
            list(runner([partial(check_book, bad, inputs.mortality)]))
    assert notes == ["from a worker"]


def test_a_worker_of_another_version_is_refused(two_workers, monkeypatch):
    monkeypatch.setattr(cluster, "__version__", "0.0.1")
    with (
        pytest.raises(InputError, match=r"this is 0\.0\.1"),
        cluster.connected(two_workers.scheduler_address) as runner,
    ):
        list(runner([os.getpid]))


def test_a_cluster_that_loses_its_workers_or_its_scheduler_ends_the_run(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 4)  # also how long it tries to reconnect
    with cluster.local_cluster(1) as own, cluster.connected(own.scheduler_address) as runner:
        monkeypatch.setattr(cluster, "PATIENCE_SECONDS", 0.2)
        monkeypatch.setattr(cluster, "POLL_SECONDS", 0.1)
        own.scale(0)
        own.sync(own._correct_state)  # waits for that
        with pytest.raises(InputError, match="no worker"):
            list(runner([os.getpid]))
        own.close()
        with pytest.raises(InputError, match="was lost"):
            list(runner([os.getpid]))


def test_an_address_with_no_scheduler_is_refused(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:  # ours, and not listening
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(InputError, match="No Dask scheduler"), cluster.connected(address):
            pass


def test_the_command_starts_its_own_cluster(tmp_path):
    run = partial(xlva, "run", "-o", tmp_path / "report.xlsx", "--json", model="bs", scenarios=200)
    assert run("--cluster", "local", "--workers", 1).json == run().json
