import os

import pytest

from engine.core import parallel

V1 = "3:cpuset:/\n2:cpu,cpuacct:/docker/box\n0::/\n"


def v1(group, quota):
    return {f"cpu/{group}/cpu.cfs_quota_us": quota, f"cpu/{group}/cpu.cfs_period_us": "100000"}


@pytest.mark.parametrize(
    ("own", "files", "expected"),
    [
        ("0::/\n", {"cpu.max": "max 100000"}, 6),
        ("0::/\n", {"cpu.max": "150000 100000"}, 2),
        ("0::/\n", {"cpu.max": "10000 100000"}, 1),
        ("0::/\n", {"cpu.max": "3200000 100000"}, 6),
        ("0::/pod/box\n", {"pod/cpu.max": "150000 50000", "pod/box/cpu.max": "max 100000"}, 3),
        (V1, v1(".", "-1"), 6),
        (V1, v1(".", "200000"), 2),
        (V1, v1(".", "-1") | v1("docker/box", "400000"), 4),
        (None, {}, 6),
    ],
)
def test_threads_stay_within_the_affinity_and_the_quota(
    tmp_path, monkeypatch, own, files, expected
):
    for name, text in {**files, **({"own": own} if own else {})}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text.strip() + "\n")
    monkeypatch.setattr(parallel, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(parallel, "_GROUPS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(6), raising=False)
    monkeypatch.delenv("SUBFUNNEL_THREADS", raising=False)
    assert parallel.thread_count() == expected
    monkeypatch.setenv("SUBFUNNEL_THREADS", "7")
    assert parallel.thread_count() == 7
