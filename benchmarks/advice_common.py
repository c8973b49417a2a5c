"""This module gives the advice benchmarks their homes, and their command line."""

import argparse
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from benchmarks.held_out import DATA
from hems_forecast.core.series import SOLAR, LoadSeries, SeriesKind
from hems_forecast.core.site import Site
from hems_forecast.training.corpus import read_set

SUNDANCE = ("sundance-central", "sundance-denver", "sundance-pacific")


def arguments(description: str | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--validation", action="store_true", help="use validation homes, to try a change")
    parser.add_argument("--every", type=int, default=2, help="use every so many days")
    return parser.parse_args()


def homes_of(names: Sequence[str], validation: bool) -> Iterator[tuple[Site, dict[str, LoadSeries]]]:
    """Yield each test home's site, and its series by name. A set with one home has test hours instead."""
    for name in names:
        data, homes = read_set(DATA / name), defaultdict(dict)
        for series in data.series:
            if data.test_from:
                span = (series.start, data.test_from) if validation else (data.test_from, series.end)
                series = series.between(*span)
            elif series.home not in (data.validation_homes if validation else data.test_homes):
                continue
            homes[series.home][series.name] = (
                replace(series, kind=SeriesKind.SOLAR) if series.name == SOLAR else series
            )
        yield from ((data.site, series) for series in homes.values())
