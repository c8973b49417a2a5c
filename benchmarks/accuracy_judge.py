"""Judge the forecasts that `backtest --out` wrote against rival methods, on the very same hours.

python -m benchmarks.accuracy_judge SET_FOLDER FORECASTS [SET_FOLDER FORECASTS ...] [--slow] [--json]

A figure is the forecasts' error over the rival's, as a geometric mean over the series, so below 1
the forecasts win. The series `solar` is judged in daylight only, and `grid` against the household
less its solar. models/README.md describes a set's folder.
"""

import argparse
import json
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import joblib
import numpy as np
import pandas as pd

from benchmarks.accuracy_rivals import (
    FITTED_RIVALS,
    LEVELS,
    QUICK_RIVALS,
    Answer,
    Question,
    scaled_irradiance,
)

Rival = Callable[[Question], Answer]
MEASURES = ["mae", "rmse", "pinball"]
_WEATHER = ["temp_c", "cloud_pct", "ghi_wm2"]
_MIN_HOURS = 48
_DAYLIGHT_SHARE = 0.02  # An hour is light if the panels lately made this share of their peak in it.


def judge(folder: Path, forecasts: Path, slow: bool = False, cache: Path | None = None) -> pd.DataFrame:
    """Give a row of error ratios for each series and rival. `cache` keeps the fitted rivals' answers."""
    zone = json.loads((folder / "set.json").read_text())["timezone"]
    rows = (
        pd.read_csv(forecasts, dtype={"home": str})
        if forecasts.suffix == ".csv"
        else pd.read_parquet(forecasts)
    )
    if not np.isfinite(rows[["mean", "p10", "p50", "p90"]]).all(axis=None):
        raise SystemExit(f"{forecasts} holds values that are not finite.")
    rows = rows.assign(origin=_local(rows["origin"], zone), time=_local(rows["time"], zone))
    readings = pd.read_parquet(folder / "load.parquet", filters=[("home", "in", list(rows["home"].unique()))])
    homes, weather = readings.groupby("home", observed=True), _weather(folder / "weather.parquet", zone)
    rivals = {rival.__name__: rival for rival in QUICK_RIVALS}
    if slow:
        rivals |= {rival.__name__: joblib.Memory(cache, verbose=0).cache(rival) for rival in FITTED_RIVALS}

    results = []
    for (home, name), own in rows.groupby(["home", "series"], observed=True):
        kwh = _by_local_hour(_measured(homes.get_group(home), name), zone)
        clock = pd.date_range(kwh.index[0], max(kwh.index[-1], own["time"].max()), freq="h")
        hourly = pd.concat([kwh.reindex(clock), weather.reindex(clock)], axis=1)
        question = Question(hourly, clock.get_indexer(own["origin"]), clock.get_indexer(own["time"]))
        ours = Answer(own["mean"].to_numpy(float), own[["p10", "p50", "p90"]].to_numpy(float))
        kind = name if name in ("household", "solar", "grid") else "appliance"
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # Some hours have no past.
            results += [{"kind": kind, "home": home} | row for row in _ratios(ours, question, kind, rivals)]
    return pd.DataFrame(results)


def summary(results: pd.DataFrame) -> pd.DataFrame:
    """Sum up `judge`'s rows. A series wins by pinball, or by MAE against a rival that has no band."""
    logs = results.assign(**np.log(results[MEASURES]), wins=results["pinball"].fillna(results["mae"]) < 1)
    groups = logs.sort_values("kind", kind="stable").groupby(["kind", "rival"], sort=False)
    columns = (
        groups.size().rename("series"),
        np.exp(groups[MEASURES].mean()),
        groups[["wins", "inside_80"]].mean(),
    )
    return pd.concat(columns, axis=1).round(3).reset_index()


def _ratios(
    ours: Answer, question: Question, kind: str, rivals: dict[str, Rival]
) -> Iterator[dict[str, object]]:
    actual = question.kwh[question.targets]
    counted = np.isfinite(actual)
    if kind == "solar":
        counted &= np.nanmax(question.lags(30), axis=1) > _DAYLIGHT_SHARE * np.nanmax(question.kwh)
        rivals = rivals | {"scaled_irradiance": scaled_irradiance}
    inside = np.mean((ours.band[counted, 0] <= actual[counted]) & (actual[counted] <= ours.band[counted, 2]))
    for name, rival in rivals.items():
        theirs = rival(question)
        if np.count_nonzero(both := counted & np.isfinite(theirs.mean)) >= _MIN_HOURS:
            own, other = (_errors(answer, actual, both) + 1e-6 for answer in (ours, theirs))
            yield {"rival": name, "inside_80": inside} | dict(zip(MEASURES, own / other, strict=True))


def _errors(answer: Answer, actual: np.ndarray, hours: np.ndarray) -> np.ndarray:
    """Give the MAE of the median, the RMSE of the mean and the pinball loss of the band."""
    miss = (actual - answer.mean)[hours]
    median_miss, pinball = miss, np.nan
    if answer.band is not None:
        above = (actual[:, None] - answer.band)[hours]
        median_miss, pinball = above[:, 1], np.mean(above * (LEVELS - (above < 0)))
    return np.array([np.mean(np.abs(median_miss)), np.sqrt(np.mean(miss**2)), pinball])


def _measured(home: pd.DataFrame, name: str) -> pd.Series:
    if name == "grid":
        return (_measured(home, "household") - _measured(home, "solar")).dropna()
    return home[home["series"] == name].set_index("time")["kwh"]


def _weather(path: Path, zone: str) -> pd.DataFrame:
    if not path.exists():
        return pd.DataFrame(columns=_WEATHER, dtype=float)
    return _by_local_hour(pd.read_parquet(path).set_index("time").reindex(columns=_WEATHER), zone)


def _by_local_hour(values: pd.Series | pd.DataFrame, zone: str) -> pd.Series | pd.DataFrame:
    """Index by the local clock. The hour that comes twice in autumn gets the mean of both."""
    return values.astype(float).groupby(_local(values.index, zone)).mean()


def _local(times: pd.Series | pd.Index, zone: str) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(pd.to_datetime(times, utc=True)).tz_convert(zone).tz_localize(None).floor("h")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("paths", nargs="+", type=Path, metavar="SET_FOLDER FORECASTS")
    parser.add_argument("--slow", action="store_true", help="add the two fitted rivals")
    parser.add_argument("--cache", type=Path, help="a folder that keeps the fitted rivals' answers")
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    if len(options.paths) % 2:
        parser.error("each set's folder needs a file of forecasts after it")
    pairs = zip(options.paths[::2], options.paths[1::2], strict=True)
    results = pd.concat([judge(*pair, options.slow, options.cache) for pair in pairs])
    if results.empty:
        raise SystemExit(f"No series has the {_MIN_HOURS} measured hours that judging needs.")
    table = summary(results)
    print(table.to_json(orient="records") if options.json else table.to_string(index=False))


if __name__ == "__main__":
    main()
