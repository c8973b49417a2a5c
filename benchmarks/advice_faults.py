"""Plant faults in real readings, and count those found within 48 hours and the alerts where none was planted.

    python -m benchmarks.advice_faults

An alert on untouched readings counts as false, although some are real faults or outages.
"""

import re
import time
from collections import defaultdict
from dataclasses import replace

import numpy as np

from benchmarks.advice_common import SUNDANCE, arguments, homes_of
from hems_forecast.advice.unusual import unusual_use
from hems_forecast.core.hours import DAY
from hems_forecast.core.series import HOUSEHOLD, SOLAR, LoadSeries
from hems_forecast.core.site import Site

PLAIN = ("london", "sydney", "refit", "konstanz", "ampds")
HOME_FAULTS = {"0.4 kW more": (1, 0.4)}
FRIDGE_FAULTS = {"at 0": (0, 0), "at 2.5 times": (2.5, 0)}
BEFORE, LASTING = 31 * DAY, 48


def planted(series: LoadSeries, site: Site, times: float, plus: float, every: int) -> list[bool]:
    """Try the fault at times of day that rotate, wherever the readings are there and the load is in use."""
    found = []
    for start in range(series.start + BEFORE, series.end - LASTING, every * 5 * DAY + 7):
        window = series.between(start - BEFORE, start + LASTING)
        kwh, missing = window.kwh.copy(), np.isnan(window.kwh)
        if (
            missing[-LASTING:].mean() < 0.1
            and missing.mean() < 0.3
            and np.nansum(kwh[-2 * LASTING : -LASTING]) > 0.1
        ):
            kwh[-LASTING:] = kwh[-LASTING:] * times + plus
            found.append(any(one.found > start for one in unusual_use(replace(window, kwh=kwh), site)))
    return found


def main() -> None:
    given = arguments(__doc__)
    found: dict[tuple[str, str], list[bool]] = defaultdict(list)
    untouched: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(3))
    for homes, names in (
        ("homes", PLAIN),
        ("homes with air conditioning or electric heating", (*SUNDANCE, "umass")),
    ):
        for site, loads in homes_of(names, given.validation):
            for name, series in loads.items():
                if name == SOLAR:
                    continue
                group, faults = "other appliances", {}
                if name == HOUSEHOLD:
                    group, faults = homes, HOME_FAULTS
                elif re.search("fridge|freezer", name):
                    group, faults = "fridges and freezers", FRIDGE_FAULTS
                untouched[group] += 1, series.measured_hours / DAY, len(unusual_use(series, site))
                for fault, change in faults.items():
                    found[group, fault] += planted(series, site, *change, given.every)
    untouched["all"] = sum(untouched.values())
    found["all", "any"] = [one for each in list(found.values()) for one in each]
    for (group, fault), each in found.items():
        print(f"{group}, {fault}: {100 * np.mean(each):.1f} % of {len(each)} found")
    for group, (count, days, alerts) in untouched.items():
        print(f"{group}: {count:.0f} series, {alerts:.0f} alerts, one in {days / max(alerts, 1):.0f} days")
    print(f"{time.process_time():.0f} CPU seconds")


if __name__ == "__main__":
    main()
