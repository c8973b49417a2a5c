"""This module writes tables as CSV, Parquet or JSON, whole or not at all."""

import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

from hems_forecast.core.errors import InputError

TABLE_ENDINGS = (".csv", ".parquet", ".json")
_DECIMALS = 6
# A spreadsheet runs text that starts like a formula. The file reader takes the apostrophe off again.
_FORMULA = r"^([=+\-@\t\r])"


def check_output(path: Path | None, endings: Collection[str] = TABLE_ENDINGS) -> None:
    """Refuse an output path before the long work, not after it."""
    if path is None:
        return
    if path.suffix.lower() not in endings:
        raise InputError(f"Cannot tell what to write to {path}: end its name in {' or '.join(endings)}.")
    if path.suffix.lower() == ".parquet" and not find_spec("pyarrow"):
        raise InputError("Parquet needs pyarrow, which the add-on leaves out: write .csv or .json instead.")
    if not path.parent.is_dir():
        raise InputError(f"There is no folder {path.parent}: create it, or write somewhere else.")
    if path.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError(f"Cannot write {path}: name a file in a folder that you may write to.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a draft to write to, which takes the place of `path` only once it is complete."""
    draft = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        yield draft
        draft.replace(path)
    except OSError as error:
        raise InputError(
            f"Cannot write {path} ({error.strerror or error}): check the folder and its free space."
        ) from error
    finally:
        draft.unlink(missing_ok=True)


def write_table(frame: pd.DataFrame, path: Path) -> None:
    """Write `frame` in the format that the ending names. Times must be aware, and are written in UTC."""
    check_output(path)
    ending = path.suffix.lower()
    with replacing(path) as draft:
        if ending == ".parquet":
            frame.to_parquet(draft, index=False)
        elif ending == ".json":
            _as_text(frame).to_json(draft, orient="records", force_ascii=False, double_precision=_DECIMALS)
        else:
            _without_formulas(_as_text(frame)).to_csv(draft, index=False, lineterminator="\n")


def _as_text(frame: pd.DataFrame) -> pd.DataFrame:
    frame = frame.copy()
    for name in frame.select_dtypes("datetimetz"):
        codes, moments = pd.factorize(frame[name].dt.tz_convert("UTC"), use_na_sentinel=False)
        frame[name] = np.asarray(pd.DatetimeIndex(moments).strftime("%Y-%m-%dT%H:%M:%S+00:00"))[codes]
    for name in frame.select_dtypes(["float32", "float64"]):
        frame[name] = frame[name].astype("float64").round(_DECIMALS)
    return frame


def _without_formulas(frame: pd.DataFrame) -> pd.DataFrame:
    for name in frame.select_dtypes(exclude=["number", "bool"]):
        frame[name] = frame[name].astype("string").str.replace(_FORMULA, r"'\1", regex=True)
    frame.columns = frame.columns.astype(str).str.replace(_FORMULA, r"'\1", regex=True)
    return frame
