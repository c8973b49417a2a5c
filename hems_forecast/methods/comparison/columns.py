"""This module lays a ranked table out for the terminal and the page."""

from typing import NamedTuple

import pandas as pd


class ScoreColumn(NamedTuple):
    heading: str
    pattern: str
    scale: float = 1


_WH = 1000
COLUMNS = {
    "rank": ScoreColumn("#", "{:.0f}"),
    "mase": ScoreColumn("MASE", "{:.3f}"),
    "series": ScoreColumn("Series", "{:.0f}"),
    "wins": ScoreColumn("Wins", "{:.0f}"),
    "mae": ScoreColumn("MAE Wh", "{:.1f}", _WH),
    "rmse": ScoreColumn("RMSE Wh", "{:.1f}", _WH),
    "nrmse": ScoreColumn("nRMSE", "{:.3f}"),
    "within_5_percent": ScoreColumn("Within 5%", "{:.0%}"),
    "pinball": ScoreColumn("Pinball Wh", "{:.1f}", _WH),
    "inside_80": ScoreColumn("In 80% band", "{:.0%}"),
    "training_s": ScoreColumn("Train s", "{:.1f}"),
    "forecasting_s": ScoreColumn("Forecast s", "{:.2f}"),
    "peak_mb": ScoreColumn("Peak MB", "{:.0f}"),
}
KEY = (
    "MASE below 1 beats the same hour yesterday. MAE judges the median and RMSE the mean: go by RMSE to plan "
    "energy, since for a load that is mostly off, always saying zero has a low MAE. "
    "A * marks the best, and those that differ from it by no more than chance."
)


def as_text(table: pd.DataFrame) -> pd.DataFrame:
    """Headings and cells to print."""
    shown = {}
    for name in table.columns:
        if name == "method":
            tied = table.get("tied_with_best", [False] * len(table))
            shown["Method"] = [
                f"{method}{' *' * bool(mark)}" for method, mark in zip(table[name], tied, strict=True)
            ]
        elif column := COLUMNS.get(name):
            values = table[name] * column.scale
            shown[column.heading] = [
                "-" if pd.isna(value) else column.pattern.format(value) for value in values
            ]
    return pd.DataFrame(shown)
