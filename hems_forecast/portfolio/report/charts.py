"""This module works out where the lines of the report's charts go. The template draws them as SVG."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hems_forecast.core.hours import Floats

WIDTH, HEIGHT = 900, 280
LEFT, RIGHT, TOP, BOTTOM = 62, 884, 24, 252


@dataclass(frozen=True)
class Chart:
    """`band` and the `lines`, by style, are SVG paths; ticks are (position, label)."""

    title: str
    unit: str
    band: str
    lines: dict[str, str]
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]

    @classmethod
    def of(
        cls,
        title: str,
        lines: Mapping[str, Floats],
        labels: Mapping[int, str],
        band: tuple[Floats, Floats] | None = None,
    ) -> Chart:
        """Plot kWh at equal steps on an axis that includes zero; `labels` name some of the steps."""
        everything = np.concatenate([*lines.values(), *(band or ())])
        ticks = _round_ticks(
            float(np.nanmin(everything, initial=0)), float(np.nanmax(everything, initial=0.01))
        )
        x = np.linspace(LEFT, RIGHT, len(next(iter(lines.values()))))

        def y(kwh: Floats) -> Floats:
            return BOTTOM - (kwh - ticks[0]) / np.ptp(ticks) * (BOTTOM - TOP)

        unit, per = ("MWh", 1000) if np.abs(ticks).max() >= 10_000 else ("kWh", 1)
        return cls(
            title,
            unit,
            _path([*x, *x[::-1]], y(np.concatenate([band[0], band[1][::-1]]))) if band else "",
            {style: _path(x.tolist(), y(kwh)) for style, kwh in lines.items()},
            [(round(x[step], 1), label) for step, label in labels.items()],
            [(round(at, 1), f"{tick / per:,g}") for at, tick in zip(y(ticks), ticks, strict=True)],
        )


def _round_ticks(bottom: float, top: float) -> Floats:
    steps = 10 ** np.floor(np.log10((top - bottom) / 5)) * np.array([1, 2, 5, 10])
    step = steps[np.argmax(5 * steps >= top - bottom)]
    return step * np.arange(int(np.floor(bottom / step)), int(np.ceil(top / step)) + 1)


def _path(x: Sequence[float], y: Floats) -> str:
    """Give an SVG path through the points, with a gap at each missing value."""
    follows = np.append(False, ~np.isnan(y[:-1]))
    points = zip(x, y, follows, strict=True)
    return "".join(f"{'L' if down else 'M'}{x:.1f} {y:.1f}" for x, y, down in points if not np.isnan(y))
