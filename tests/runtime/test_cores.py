import os

import pytest

from dpseg.runtime import cores

V1 = {"cpu/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("0::/\n", {"cpu.max": "200000 100000\n"}, 2),
        ("0::/\n", {"cpu.max": "50000 100000\n"}, 1),
        ("0::/\n", {"cpu.max": "max 100000\n"}, 64),
        ("0::/\n", {"cpu.max": "9900000 100000\n"}, 64),
        ("0::/a/b\n", {"a/cpu.max": "250000 100000\n", "a/b/cpu.max": "max 100000\n"}, 3),
        ("0::/a\n", {"other/cpu.max": "100000 100000\n"}, 64),
        ("4:cpu,cpuacct:/docker/x\n", V1 | {"cpu/cpu.cfs_quota_us": "400000\n"}, 4),
        ("4:cpu:/\n", V1 | {"cpu/cpu.cfs_quota_us": "-1\n"}, 64),
        ("nonsense", {"cpu.max": ""}, 64),
    ],
)
def test_a_quota_limits_the_cores(here, monkeypatch, membership, files, expected):
    for name, text in (files | {"membership": membership}).items():
        (here / name).parent.mkdir(parents=True, exist_ok=True)
        (here / name).write_text(text)
    monkeypatch.setattr(cores, "_MEMBERSHIP", here / "membership")
    monkeypatch.setattr(cores, "_CGROUPS", here)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)), raising=False)
    assert cores.core_count() == expected
