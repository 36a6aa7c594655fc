import os

import pytest

from recsize.services.plumbing.cores import usable_cores
from recsize.services.plumbing.settings import Settings

VERSION_1 = "5:memory:/docker/a\n3:cpu,cpuacct:/docker/a\n"


def version_1(quota_us):
    return {"cpu,cpuacct/cpu.cfs_quota_us": quota_us, "cpu,cpuacct/cpu.cfs_period_us": 100_000}


@pytest.fixture(autouse=True)
def _sixteen_cores(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(16)), raising=False)


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/\n", {"cpu.max": "250000 100000"}, 3),
        ("0::/\n", {"cpu.max": "10000 100000"}, 1),
        ("0::/\n", {"cpu.max": "6400000 100000"}, 16),
        ("0::/\n", {"cpu.max": "max 100000"}, 16),
        ("0::/pods/a\n", {"pods/a/cpu.max": "800000 100000", "pods/cpu.max": "100000 50000"}, 2),
        (VERSION_1, version_1(400_000), 4),
        (VERSION_1, version_1(-1), 16),
    ],
)
def test_the_tightest_quota_limits_the_cores(tmp_path, groups, files, cores):
    texts = {f"sys/fs/cgroup/{name}": f"{text}\n" for name, text in files.items()}
    for name, text in {"proc/self/cgroup": groups, **texts}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert usable_cores(tmp_path) == cores


def test_without_control_groups_every_core_is_used(tmp_path):
    assert usable_cores(tmp_path) == 16


def test_the_solver_gets_those_cores_unless_told_otherwise(monkeypatch):
    monkeypatch.setenv("RECSIZE_SOLVER_THREADS", "")
    assert Settings().solver_threads == usable_cores()
    monkeypatch.setenv("RECSIZE_SOLVER_THREADS", "40")
    assert Settings().solver_threads == 40
