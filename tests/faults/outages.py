"""Things that break around the service. Each drill expects a clear status, and recovery."""

import os
import random
import resource
import shutil
from contextlib import contextmanager, suppress

from hems_forecast.forecasting.networks import personal
from hems_forecast.forecasting.networks.network import ARCHITECTURES, pretrained_paths
from hems_forecast.service.store.database import FILE_NAME
from tests.faults.rig import Rig

SMALL_DISK_BYTES = 64 * 2**20


def broker_restarts(folder, count):
    """The broker keeps nothing, so whatever it holds afterwards was published again."""
    with Rig(folder) as rig:
        rig.start()
        for _ in range(count):
            rig.live(0.75)
            rig.stop_broker()
            rig.until(
                lambda: rig.health["MQTT broker"]["state"] == "error", "the loss to show", readings=False
            )
            status = rig.health["MQTT broker"]["detail"]
            rig.heard.texts.clear()
            rig.start_broker()
            rig.expect_forecasts()
        rig.live(1)
        rig.stop()
        shares = [share for _, share in rig.measured().values()]
        assert len(shares) == (rig.hour - rig.start_hour) * len(rig.truth), "an hour is missing"
        assert min(shares) > 0.5, "most of an hour is missing"
    return f'{count} restarts. Status: "{status}" Every forecast was published again, and no hour is missing.'


def full_disk(folder, small_disk=None):
    with Rig(folder, data_dir=small_disk and small_disk / "data") as rig:
        rig.start()
        rig.live(1)
        with _filled(small_disk) if small_disk else _no_file_grows(rig.service):
            rig.live(3)
            status = rig.told("Store", "error")["detail"]
            rig.expect_forecasts()
        rig.until(lambda: rig.health["Store"]["state"] == "ok", "the store to recover")
        rig.live(1)
        rig.stop()
        hours = rig.expect_true_hours()
    how = "a full file system" if small_disk else "a file size limit of zero"
    return (
        f'3 hours with {how}. Status: "{status}" Forecasts went on, and all {hours} hours were saved after.'
    )


def damaged_model(folder):
    with Rig(folder) as rig:
        networks = {
            name: path.read_bytes() for name, path in zip(ARCHITECTURES, pretrained_paths(), strict=True)
        }
        personal.PersonalModel(networks, rig.hour).write(models := rig.data_dir / "personal")
        damaged = _damage(models / personal.FILE_NAME)
        rig.start()
        status = rig.told("Personal model", "warning")
        rig.expect_forecasts()
        rig.stop()
        assert [path.read_bytes() for path in models.glob("*damaged*")] == [damaged], "it was not kept"
        rig.start()
        assert "Personal model" not in rig.health, "the damage outlasts a restart"
    return f'Status: "{status["detail"]} {status["advice"]}" Forecasts went on.'


def damaged_store(folder):
    with Rig(folder) as rig:
        rig.start()
        rig.live(2)
        rig.stop()
        count = "SELECT count(DISTINCT channel || (step * minutes / 60)) FROM readings"
        before, damaged = rig.query(count)[0][0], _damage(rig.data_dir / FILE_NAME)
        rig.start()
        status, since = rig.told("Store", "warning")["detail"], rig.hour + 1
        after = rig.query(count)[0][0]
        rig.live(2)
        rig.expect_forecasts()
        rig.stop()
        assert damaged in [path.read_bytes() for path in rig.data_dir.glob("*damaged*")], "it was not kept"
        assert after >= before - 2 * len(rig.truth), "hours from before the weekly copy were lost"
        rig.expect_true_hours(since)
    return f'Status: "{status}" {after:,} of {before:,} hours were recovered, and new ones are saved.'


def _damage(path):
    """Overwrite the middle third with noise."""
    content = path.read_bytes()
    third = len(content) // 3
    path.write_bytes(content[:third] + random.Random(0).randbytes(third) + content[2 * third :])
    return path.read_bytes()


@contextmanager
def _no_file_grows(process):
    before = process.rlimit(resource.RLIMIT_FSIZE)
    process.rlimit(resource.RLIMIT_FSIZE, (0, before[1]))
    yield
    process.rlimit(resource.RLIMIT_FSIZE, before)


@contextmanager
def _filled(disk):
    assert shutil.disk_usage(disk).total <= SMALL_DISK_BYTES, f"{disk} is too large a file system to fill"
    filler = disk / "filler"
    try:
        with filler.open("wb", buffering=0) as file, suppress(OSError):
            while True:
                file.write(os.urandom(4096))
        yield
    finally:
        filler.unlink()
