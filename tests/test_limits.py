import pytest

from bayesel import limits
from bayesel.errors import InputError

resource = pytest.importorskip("resource")


@pytest.mark.parametrize(("kind", "flag"), [(resource.RLIMIT_AS, "-v"), (resource.RLIMIT_DATA, "-d")])
def test_a_ulimit_bounds_a_table(monkeypatch, kind, flag):
    soft = {kind: 200_000_000}
    monkeypatch.setattr(resource, "getrlimit", lambda asked: (soft.get(asked, resource.RLIM_INFINITY), 10**12))
    limits.check_table("X", 1000, 24_000)
    with pytest.raises(InputError, match=rf"would take 0\.4 GB; this process may use 0\.2 GB \(ulimit {flag}\)"):
        limits.check_table("X", 1000, 50_000)


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/job/step\n", {"job/step/memory.max": "max", "job/memory.max": 300_000_000, "other/memory.max": 1}),
        ("0::/\n", {"memory.max": 300_000_000}),
        (
            "5:cpu,cpuacct:/other\n4:memory:/job\n0::/\n",
            {"memory/job/memory.limit_in_bytes": 300_000_000, "memory/memory.limit_in_bytes": 2**63 - 4096},
        ),
        ("4:memory:/seen/only/by/the/host\n", {"memory/memory.limit_in_bytes": 300_000_000}),
    ],
    ids=["version 2", "version 2 in a container", "version 1", "version 1 in a container"],
)
def test_a_control_group_bounds_memory(monkeypatch, tmp_path, membership, files):
    for name, content in (files | {"own": membership.strip()}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    monkeypatch.setattr(limits, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(limits, "_GROUPS", tmp_path)
    limits.check_memory("A job", 2.9e8, "Do less.")
    with pytest.raises(InputError, match=r"may use 0\.3 GB \(the limit of its job or container\)\. Do less"):
        limits.check_memory("A job", 1e15, "Do less.")


def test_without_control_groups_the_machine_is_the_limit(monkeypatch, tmp_path):
    monkeypatch.setattr(limits, "_OWN_GROUPS", tmp_path / "absent")
    monkeypatch.setattr(resource, "getrlimit", lambda _: (resource.RLIM_INFINITY,) * 2)
    with pytest.raises(InputError, match="this machine has"):
        limits.check_memory("A job", 1e15, "Do less.")
