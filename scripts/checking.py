"""What the checks that run outside pytest have in common."""

import shutil
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]


def check(holds: object, claim: str) -> None:
    print(f"{'ok' if holds else 'FAIL':6}{claim}", flush=True)
    if not holds:
        raise SystemExit(1)


def run(*command: str | Path, **settings: Any) -> None:
    subprocess.run(command, check=True, **settings)


def make_venv(folder: Path, version: str) -> None:
    """uv stumbles over pyenv's shim for a version that is installed but not chosen."""
    python = version
    if shutil.which("pyenv"):
        found = subprocess.run(["pyenv", "prefix", version], capture_output=True, text=True)
        python = version if found.returncode else f"{found.stdout.strip()}/bin/python"
    run("uv", "venv", "--quiet", "--seed", "--allow-existing", "--python", python, folder)


@contextmanager
def started(command: Sequence[str | Path], log: Path, **settings: Any) -> Iterator[None]:
    """A service that must end cleanly when told to. Its log is shown if anything fails."""
    with log.open("w") as output:
        process = subprocess.Popen(command, stdout=output, stderr=output, **settings)
    try:
        yield
        process.terminate()
        check(process.wait() == 0, "the service ran throughout, and stopped cleanly")
    except BaseException:
        process.terminate()
        process.wait()
        print(log.read_text())
        raise
