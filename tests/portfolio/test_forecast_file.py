from datetime import date, time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hems_forecast.cli.outputs import write_table
from hems_forecast.core.calendar import Calendar
from hems_forecast.core.errors import InputError
from hems_forecast.portfolio.forecast_file import read_forecast, to_table
from hems_forecast.portfolio.result import Band, DayForecast, with_total
from hems_forecast.portfolio.target import Target
from tests.portfolio.crowd import numbers

MEAN = np.append(np.arange(1.0, 26), 325)
DAYS = [
    DayForecast(group, 480_000, 480_015, Band(MEAN, MEAN / 2, MEAN, MEAN * 2))
    for group in ("total", "=1", "007")
]


@pytest.mark.parametrize("ending", [".csv", ".json", ".parquet"])
def test_a_written_forecast_reads_back(tmp_path, ending):
    write_table(to_table(DAYS), tmp_path / f"f{ending}")
    for written, read in zip(DAYS, read_forecast(tmp_path / f"f{ending}"), strict=True):
        assert (read.group, read.origin, read.start) == (written.group, written.origin, written.start)
        np.testing.assert_array_equal(numbers(read), numbers(written))


@given(st.sampled_from([15, 30, 60]), st.sampled_from([23, 24, 25]), st.floats(-50, 50))
def test_any_step_day_length_and_sign_reads_back(tmp_path_factory, step, hours, level):
    mean = with_total(level + np.linspace(0, 9, hours * 60 // step))
    day = DayForecast("total", 480_000, 480_015, Band(mean, mean - 1, mean, mean + 2), step_minutes=step)
    path = tmp_path_factory.getbasetemp() / "any.csv"
    write_table(to_table([day]), path)
    [read] = read_forecast(path)
    assert (read.step_minutes, read.start, len(read.hours)) == (step, day.start, hours)
    np.testing.assert_allclose(numbers(read), numbers(day), atol=1e-6)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda table: table.drop(index=3), "lacks some of its hours"),
        (lambda table: table.drop(columns="p90"), "no column p90"),
        (lambda table: table.assign(p10=table["p90"] + 1), "out of order"),
        (lambda table: table.assign(mean=np.nan), "missing"),
        (lambda table: table.assign(time="noon"), "Cannot use"),
        (lambda table: table[:0], "no rows"),
    ],
)
def test_a_spoilt_forecast_is_refused(tmp_path, spoil, words):
    write_table(spoil(to_table(DAYS)), tmp_path / "f.csv")
    with pytest.raises(InputError, match=words):
        read_forecast(tmp_path / "f.csv")


@given(st.lists(st.floats(0, 1e6), min_size=3, max_size=3).map(sorted))
def test_quantiles_rise_and_pass_through_the_band(band):
    quantile = Band(np.array(band[1]), *map(np.array, band)).quantile
    found = np.array([quantile(level) for level in (0.025, 0.1, 0.3, 0.5, 0.7, 0.9, 0.975)])
    assert (np.diff(found) >= -1e-6).all()
    np.testing.assert_allclose(found[1::2], band, atol=1e-6)


@given(
    st.sampled_from(["Europe/Berlin", "America/Santiago", "Australia/Adelaide", "Asia/Kolkata"]),
    st.sampled_from(
        [date(2025, 3, 30), date(2025, 4, 6), date(2025, 9, 7), date(2025, 10, 5), date(2025, 10, 26)]
    ),
    st.integers(0, 100),
)
def test_a_target_starts_where_the_readings_end_and_stays_within_a_forecasts_reach(zone, day, before):
    calendar = Calendar(zone)
    end = calendar.first_hour(day, time.min) - before
    target = Target.after(calendar, end, day)
    assert target.origin == end
    steps = target.steps_from(end)
    assert steps.min() >= 0 and steps.max() < 48
    assert ((end + steps - target.hours) % 24 == 0).all()
    assert set(target.grid(0)[0]) <= {target.hours[0] - 1, *target.hours, target.hours[-1] + 1}
