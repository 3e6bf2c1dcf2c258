import pytest

from solver.linalg import capacity

MACHINE = {
    "proc/meminfo": "MemTotal: 9000 kB\nMemAvailable:    8000 kB\n",
    "proc/self/limits": "Max address space   unlimited   unlimited   bytes\n",
    "proc/self/status": "VmSize:\t 1000 kB\n",
    "proc/self/mountinfo": "30 20 0:25 / {root}/groups rw - cgroup2 cgroup2 rw\n"
    "31 20 0:26 /docker/a {root}/groups/memory rw - cgroup cgroup rw,memory\n",
}
PARENT_GROUP = {
    "proc/self/cgroup": "0::/pod/worker\n",
    "groups/pod/worker/memory.max": "max\n",
    "groups/pod/memory.max": "5000\n",
    "groups/pod/memory.current": "4000\n",
    "groups/pod/memory.stat": "anon 3700\ninactive_file 200\nactive_file 100\n",
}
OLD_GROUP = {
    "proc/self/cgroup": "5:cpu,cpuacct:/a\n4:memory:/docker/a\n",
    "groups/memory/memory.limit_in_bytes": "5000\n",
    "groups/memory/memory.usage_in_bytes": "1000\n",
    "groups/memory/memory.stat": "total_inactive_file 20\ntotal_active_file 10\n",
}
ADDRESSES = {"proc/self/limits": "Max address space   2024000   unlimited   bytes\n"}


@pytest.mark.parametrize(
    ("files", "free"),
    [({}, 8000 * 1024), (PARENT_GROUP, 1300), (OLD_GROUP, 4030), (ADDRESSES, 1_000_000)],
)
def test_the_tightest_limit_counts(files, free, tmp_path, monkeypatch):
    for name, text in (MACHINE | files).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text.format(root=tmp_path))
    monkeypatch.setattr(capacity, "PROC", tmp_path / "proc")
    assert capacity.free_bytes() == free


def test_this_machine_holds_a_little_and_not_everything():
    assert capacity.fits(2 * capacity.SURELY_FITS)
    assert not capacity.fits(2**60)
