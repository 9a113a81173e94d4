import os

import joblib
import pytest

from bayesel.cores import _GRANTS, available_cores
from bayesel.genomics import workers


@pytest.fixture(autouse=True)
def outside_a_batch_job(monkeypatch):
    for name in _GRANTS:
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize(
    ("environment", "expected"),
    [
        ({}, 64),
        ({"SLURM_CPUS_PER_TASK": "3", "SLURM_CPUS_ON_NODE": "12"}, 3),
        ({"SLURM_CPUS_ON_NODE": "12"}, 12),
        ({"NSLOTS": "5"}, 5),
        ({"NCPUS": "6"}, 6),
        ({"PBS_NUM_PPN": "7"}, 7),
        ({"LSB_DJOB_NUMPROC": "200"}, 64),
        ({"NSLOTS": "", "NCPUS": "0", "SLURM_CPUS_PER_TASK": "4(x2)"}, 64),
    ],
)
def test_a_batch_job_keeps_within_its_grant(monkeypatch, environment, expected):
    monkeypatch.setattr(joblib, "cpu_count", lambda: 64)
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    assert available_cores() == workers.available_cores() == expected


def test_a_pinned_process_keeps_to_its_cores(monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {9}, raising=False)
    assert available_cores() == 1
