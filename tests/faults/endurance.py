"""A long life: memory through a simulated year, and the wear on an SD card."""

from datetime import timedelta

import numpy as np

from tests.faults.rig import CALENDAR, NEW_YEAR, Rig

MOST_GROWTH_MB = 10
MOST_WRITTEN_MB_A_DAY = 60


def year(folder, days=365, start=NEW_YEAR):
    first_day = CALENDAR.date_of(start)
    lengths = [len(CALENDAR.hours_of(first_day + timedelta(days=day))) for day in range(days)]
    with Rig(folder, start) as rig:
        rig.start()
        memory = []
        for length in lengths:
            for _ in range(length):
                rig.tick(3600)
                assert not (errors := [one for one in rig.health.values() if one["state"] == "error"]), errors
                if length != 24:
                    rig.expect_forecasts()
            rig.expect_forecasts()
            memory.append(rig.service.memory_info().rss / 1e6)
        rig.stop()
        hours = rig.expect_true_hours()
    _, early, *_, late = (np.median(part) for part in np.array_split(memory, min(days, 12)))
    assert late - early < MOST_GROWTH_MB, f"memory grew from {early:.0f} to {late:.0f} MB"
    changes = " and ".join(f"{length} hours" for length in lengths if length != 24)
    return (
        f"{days} days, with days of {changes}. All {hours:,} hours are right. Memory was {early:.1f} MB "
        f"in the second twelfth and {late:.1f} MB in the last, and at most {max(memory):.1f} MB."
    )


def disk_writes(folder, hours=24, loads=10):
    with Rig(folder, history_days=365, loads=loads) as rig:
        rig.start()
        rig.live(0.1)
        before = rig.service.io_counters().write_bytes
        rig.live(hours, step=15)
        written = (rig.service.io_counters().write_bytes - before) / 1e6 * 24 / hours
        copy = sum(path.stat().st_size for path in rig.data_dir.glob("*.backup")) / 1e6
    if not written:
        return "Not measured: this file system does not count writes. Set TMPDIR to a folder on a disk."
    assert written + copy / 7 < MOST_WRITTEN_MB_A_DAY, f"{written:.0f} MB are written a day"
    return f"{written:.0f} MB a day for {loads} loads, and a weekly copy of a year's store, {copy:.1f} MB."
