"""Put the real service through crashes and outages, against Mosquitto on loopback. Needs Linux."""

import argparse
import logging
import shutil
import signal
import sys
import tempfile
import time
from pathlib import Path

from tests.faults import endurance, kills, outages
from tests.faults.rig import ServiceGoneError

DRILLS = {
    "kills": lambda folder, given: kills.kills(folder, given.kills, seed=given.seed),
    "broker": lambda folder, given: outages.broker_restarts(folder, 5),
    "full-disk": lambda folder, given: outages.full_disk(folder, given.small_disk),
    "model": lambda folder, given: outages.damaged_model(folder),
    "store": lambda folder, given: outages.damaged_store(folder),
    "year": lambda folder, given: endurance.year(folder),
    "writes": lambda folder, given: endurance.disk_writes(folder),
}


def arguments():
    parser = argparse.ArgumentParser("python -m tests.faults", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=DRILLS, default=list(DRILLS))
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0, help="of the moments to kill at")
    parser.add_argument("--minutes", type=int, default=30, help="after which a drill has failed")
    parser.add_argument("--small-disk", type=Path, help="an empty file system of at most 64 MB, to be filled")
    return parser.parse_args()


def out_of_time(*_):
    raise TimeoutError("the drill ran out of time")


def passes(name, folder, given):
    started = time.monotonic()
    signal.alarm(60 * given.minutes)
    try:
        verdict, result = "ok", DRILLS[name](folder, given)
    except (AssertionError, TimeoutError, ServiceGoneError) as error:
        verdict, result = "FAILED", f"{error} (files in {folder})"
    signal.alarm(0)
    print(f"{name:10}{verdict:7}{time.monotonic() - started:5.0f} s  {result}", flush=True)
    return verdict == "ok"


def main():
    given, folder = arguments(), Path(tempfile.mkdtemp(prefix="hems-faults-"))
    logging.disable(logging.WARNING)  # the rig's own client complains of every broker restart
    signal.signal(signal.SIGALRM, out_of_time)
    if failed := [name for name in given.only if not passes(name, folder / name, given)]:
        sys.exit(f"Failed: {', '.join(failed)}")
    shutil.rmtree(folder)


if __name__ == "__main__":
    main()
