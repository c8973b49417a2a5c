"""`kill -9` at random moments: while starting, running, importing and training."""

import json
import random
import subprocess
import sys
import threading
import time
from collections import Counter
from contextlib import suppress

import numpy as np
import pandas as pd
import psutil

from hems_forecast.service.store.database import FILE_NAME
from tests.faults.rig import PATIENCE_SECONDS, Rig, ServiceGoneError
from tests.mosquitto import wait_for

TICK_SECONDS = 5
IMPORTED_SERIES, IMPORTED_HOURS = 10, 8760
RUNNING_SECONDS = 1.0


class Kills:
    def __init__(self, rig, seed):
        self.rig, self.random = rig, random.Random(seed)
        self.finished, self.kill_hours, self.worst_loss = {}, Counter(), 0
        self.imports, self.undone_imports, self.import_seconds, self.training_seconds = 0, 0, None, None

    def starting(self):
        self.rig.launch()
        self._live_until_killed(self.rig.service, self.start_seconds)

    def running(self):
        self.rig.start()
        self._live_until_killed(self.rig.service, RUNNING_SECONDS)

    def importing(self):
        """The import dies together with the service, after it has opened the store."""
        self.rig.start()
        if self.import_seconds is None:
            self.import_seconds = _work(importer := self._begin_import(), _has_store_open)
            assert importer.wait() == 0, "an undisturbed import failed"
        importer = self._begin_import()
        self._live_until_killed(importer, self.import_seconds, also=[importer], pause=0.01)
        importer.wait()
        found = self.rig.query("SELECT kwh, count(*) FROM readings WHERE channel LIKE 'old%' GROUP BY 1")
        assert [count for _, count in found] == [IMPORTED_SERIES * IMPORTED_HOURS], (
            "an import was left half done"
        )
        self.undone_imports += found[0][0] != self.imports

    def training(self):
        rig = self.rig
        rig.start()
        if self.training_seconds is None:
            self.training_seconds = _work(self._begin_training(), _is_alive)
            rig.until(lambda: rig.health["Personalising"]["state"] != "waiting", "the training's outcome")
            assert rig.health["Personalising"]["state"] == "ok", rig.health["Personalising"]["detail"]
        trainer = self._begin_training()
        self._live_until_killed(trainer, self.training_seconds, pause=0.1)
        wait_for(lambda: not _is_alive(trainer), "the training process to end with the service")

    def run(self, moments):
        self.rig.start()
        self.start_seconds = _cpu_seconds(self.rig.service)
        self.rig.live(1.5)
        self.rig.stop()
        for moment in self.random.sample(moments, len(moments)):
            getattr(self, moment)()
            self._inspect()
        self.rig.start()
        self.rig.live(1)
        self.rig.expect_forecasts()
        unwell = [name for name in ("Store", "Personal model") if self.rig.health.get(name, {}).get("advice")]
        assert not unwell and not list(self.rig.data_dir.rglob("*damaged*")), (
            f"a kill damaged a file: {unwell}"
        )
        self.rig.stop()
        return self._audit()

    def _live_until_killed(self, watched, seconds, also=(), pause=0.0):
        """The moment is drawn in the watched process's CPU time, so a busy machine does not shift it."""
        moment = _cpu_seconds(watched) + self.random.uniform(0, seconds)

        def kill():
            _work(watched, lambda one: _is_alive(one) and _cpu_seconds(one) < moment)
            time.sleep(self.random.uniform(0, 0.01))  # CPU time is counted in hundredths
            for victim in (self.rig.process, *also):
                victim.kill()

        killer = threading.Thread(target=kill, daemon=True)
        killer.start()
        with suppress(ServiceGoneError):
            self.rig.tick(0)
            while True:
                self.rig.tick(TICK_SECONDS)
                time.sleep(pause)
        killer.join()
        assert self.rig.process.wait() == -9, "the service ended before it was killed"
        self.rig.kill()

    def _inspect(self):
        rig = self.rig
        assert rig.query("PRAGMA integrity_check") == [("ok",)], "the store is damaged"
        stored = rig.measured()
        assert self.finished.items() <= stored.items(), "a finished hour was lost or changed"
        self.finished = {key: row for key, row in stored.items() if key[1] < (rig.now - 60) // 3600}
        [(state,)] = rig.query("SELECT value FROM state WHERE key = 'live/meters'")
        loss = rig.now - min(feed["heard"] for feed in json.loads(state)["feeds"].values())
        assert loss <= 60, f"{loss:.0f} s of the open hour were lost"
        self.worst_loss = max(self.worst_loss, loss)
        self.kill_hours.update({rig.hour, (rig.now - 60) // 3600})

    def _audit(self):
        """Each hour is true but for a minute a kill, and the counter's total is exact."""
        rig, stored = self.rig, self.rig.measured()
        hours = np.arange(rig.start_hour, rig.hour)
        minutes = np.array([self.kill_hours[hour] for hour in hours]) / 60 + 1e-6
        for name, truth in rig.truth.items():
            kwh, share = np.array([stored.get((name, hour), (0, 0)) for hour in hours]).T
            nearby = np.max([truth.at(hours + shift) for shift in (-1, 0, 1)], axis=0)
            assert (share >= 1 - minutes).all(), f"hours of {name} were lost"
            assert (abs(kwh / share - truth.at(hours)) <= nearby * minutes).all(), (
                f"hours of {name} are wrong"
            )
            if name == "household":
                assert np.isclose(kwh.sum(), truth.at(hours).sum()), (
                    "the counter's energy was lost or doubled"
                )
        return len(hours) * len(rig.truth)

    def _begin_training(self):
        self.rig.tell("train")
        return self.rig.until(self.rig.service.children, "the training process")[0]

    def _begin_import(self):
        """Each import gives all its hours a value of its own, so a part of one would show."""
        self.imports += 1
        times = pd.date_range("2023-01-01", periods=IMPORTED_HOURS, freq="h", tz="UTC")
        loads = [
            pd.DataFrame({"series": f"old{n}", "time": times, "kwh": self.imports})
            for n in range(IMPORTED_SERIES)
        ]
        pd.concat(loads).to_parquet(path := self.rig.folder / "old.parquet", index=False)
        command = [sys.executable, "-m", "hems_forecast", "import", path, "--config", self.rig.config]
        importer = psutil.Popen(command, stderr=subprocess.DEVNULL)
        wait_for(
            lambda: _has_store_open(importer) or importer.poll() is not None, "the import", PATIENCE_SECONDS
        )
        return importer


def kills(folder, count, training=True, seed=0):
    tenth = max(count // 10, 1)
    moments = ["starting"] * tenth + ["importing"] * (count // 5 or 1) + ["training"] * tenth * training
    moments += ["running"] * (count - len(moments))
    with Rig(folder) as rig:
        drill = Kills(rig, seed)
        hours = drill.run(moments)
    when = ", ".join(f"{number} {moment}" for moment, number in Counter(moments).items())
    return (
        f"{len(moments)} kills ({when}). The store opened each time. All {hours} finished hours are right. "
        f"At most {drill.worst_loss:.0f} s of the open hour were lost. {drill.undone_imports} imports left "
        "nothing behind, and the others were whole."
    )


def _work(process, goes_on):
    """Wait while `goes_on(process)`, and give the CPU seconds that the process spent meanwhile."""
    first = last = _cpu_seconds(process)
    while goes_on(process):
        last = max(last, _cpu_seconds(process))
        time.sleep(0.01)
    return last - first


def _cpu_seconds(process):
    with suppress(psutil.NoSuchProcess):
        return sum(process.cpu_times()[:2])
    return 0


def _is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def _has_store_open(process):
    with suppress(psutil.Error):
        return any(file.path.endswith(FILE_NAME) for file in process.open_files())
    return False
