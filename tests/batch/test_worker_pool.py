import math
import multiprocessing
import os
import sys

import pytest

from bayesel import InputError
from bayesel.batch.worker_pool import head_start, open_pool

IN_A_DAEMON = """
import math
from bayesel.batch.worker_pool import open_pool
with open_pool(2, None, items=5) as pool:
    assert sorted(pool.run(math.factorial, range(5))) == [1, 1, 2, 6, 24]
"""


@pytest.mark.parametrize("workers", [1, 2])
def test_every_task_is_run_once(workers):
    with open_pool(workers, None, items=30) as pool:
        assert sorted(pool.run(lambda n: n * n, range(30))) == [n * n for n in range(30)]


def test_a_local_worker_that_dies_is_reported():
    with pytest.raises(InputError, match=r"worker died.*resumes"), open_pool(2, None, items=2) as pool:
        list(pool.run(os._exit, [1]))


def test_a_process_that_may_have_no_children_does_the_work_itself():
    daemon = multiprocessing.get_context("spawn").Process(target=exec, args=(IN_A_DAEMON, {}), daemon=True)
    daemon.start()
    daemon.join()
    assert daemon.exitcode == 0


def test_a_cluster_whose_worker_lacks_this_bayesel_is_reported():
    distributed = pytest.importorskip("distributed")
    faults = {
        "it has version 0.0.1": lambda: setattr(__import__("bayesel"), "__version__", "0.0.1"),
        "import of bayesel halted": lambda: sys.modules.update(bayesel=None),
    }
    loopback = {"host": "127.0.0.1", "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, silence_logs=50, **loopback) as cluster,
        distributed.Client(cluster) as client,
        open_pool(None, cluster.scheduler_address, items=1) as pool,
    ):
        assert list(pool.run(math.factorial, [4])) == [24]
        for cause, fault in faults.items():
            client.run(fault)
            with (
                pytest.raises(InputError, match=f"cannot import bayesel.*{cause}.*Install the same version"),
                open_pool(None, cluster.scheduler_address, items=1) as faulty,
            ):
                list(faulty.run(math.factorial, [4]))


def test_workers_with_a_head_start_are_taken_over_and_results_can_keep_their_order():
    with head_start(2, "colorsys"), open_pool(2, None, items=9) as pool:
        assert pool.executor.submit(lambda: "colorsys" in __import__("sys").modules).result()
        assert list(pool.run_in_order(abs, range(0, -9, -1))) == list(range(9))
