import pytest

from hems_forecast.training.personal.memory import free_bytes

MACHINE = {"proc/meminfo": "MemTotal: 4000 kB\nMemAvailable: 2000 kB\n"}


def container(limit):
    files = {"memory.max": limit, "memory.current": "700\n", "memory.stat": "anon 600\ninactive_file 100\n"}
    return {f"sys/fs/cgroup/{name}": text for name, text in files.items()}


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, None),
        (MACHINE, 2048000),
        (MACHINE | container("max\n"), 2048000),
        (MACHINE | container("1000\n"), 400),
    ],
)
def test_the_tighter_of_machine_and_container_counts(tmp_path, files, expected):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert free_bytes(tmp_path) == expected
