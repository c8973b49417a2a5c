"""This module names every forecasting method. A method's libraries load only when it is asked for."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from difflib import get_close_matches
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from hems_forecast.core.errors import InputError, require_extra
from hems_forecast.forecasting.baselines import MONTH_PROFILE, WEEK_MEAN, YESTERDAY
from hems_forecast.forecasting.default import default_forecaster, pretrained_forecaster
from hems_forecast.forecasting.forecaster import Forecaster
from hems_forecast.methods.alberg_last.daily_profile import DailyProfile
from hems_forecast.methods.chronos import Chronos
from hems_forecast.methods.zharova_scherz.feature_groups import DEFAULT_GROUP, GROUPS

DEFAULT = "default"
OURS, BASELINE, AMAZON = "This project", "Baselines", "Amazon"
ZHAROVA_SCHERZ, MEY, ALBERG_LAST = "Zharova and Scherz", "Mey et al.", "Alberg and Last"

_EXTRA_OF = {"tensorflow": "train", "xgboost": "methods", "statsmodels": "methods", "chronos": "chronos"}


@dataclass(frozen=True)
class Method:
    """A method is `servable` if it is light enough for the service to run every hour.

    One that `needs_training` fits itself to each series, so it wants all of a series' days in one call.
    """

    name: str
    source: str
    summary: str
    build: Callable[[Choice], Forecaster]
    needs: str | None = None  # This names a module from one of the extras.
    servable: bool = False
    needs_training: bool = False

    @property
    def extra(self) -> str | None:
        return _EXTRA_OF[self.needs] if self.needs else None

    @property
    def installed(self) -> bool:
        return self.needs is None or find_spec(self.needs) is not None

    @property
    def takes_features(self) -> bool:
        return self.source == ZHAROVA_SCHERZ

    def __reduce__(self) -> tuple[Callable[[str], Method], tuple[str]]:
        """Send a method to a worker process by name, since `build` cannot be pickled."""
        return _method_named, (self.name,)


@dataclass(frozen=True)
class Choice:
    """This is a method with its settings. `quick` shortens the training of Zharova and Scherz's networks."""

    method: Method
    group: str | None = None  # of features, if one was asked for
    quick: bool = False
    personal_dir: Path | None = None

    @property
    def name(self) -> str:
        return f"{self.method.name}+{self.group}" if self.group else self.method.name

    @property
    def features(self) -> str:
        return self.group or DEFAULT_GROUP

    def require_installed(self) -> None:
        if self.method.needs:
            require_extra(self.method.needs, _EXTRA_OF[self.method.needs], f"The method {self.method.name}")

    def forecaster(self) -> Forecaster:
        self.require_installed()
        return self.method.build(self)


def _paper(source: str, module: str, name: str, summary: str, needs: str | None = None) -> Method:
    def build(choice: Choice) -> Forecaster:
        return import_module(f"hems_forecast.methods.{module}").build(choice)

    return Method(name, source, summary, build, needs, needs_training=True)


def _ready(forecaster: Forecaster, source: str, summary: str) -> Method:
    return Method(forecaster.name, source, summary, lambda _: forecaster, servable=True)


def _default(choice: Choice) -> Forecaster:
    return default_forecaster(choice.personal_dir)


def _chronos(_: Choice) -> Forecaster:
    return Chronos.load()


def _network(name: str, summary: str) -> Method:
    return _paper(ZHAROVA_SCHERZ, "zharova_scherz.networks", name, summary, "tensorflow")


def _arima(name: str, summary: str) -> Method:
    return _paper(ALBERG_LAST, "alberg_last.sliding_arima", name, summary, "statsmodels")


METHODS = {
    method.name: method
    for method in (
        Method(DEFAULT, OURS, "the shipped networks, or a home's own", _default, servable=True),
        Method(
            "pretrained", OURS, "the shipped networks only", lambda _: pretrained_forecaster(), servable=True
        ),
        _ready(YESTERDAY, BASELINE, "the same hour yesterday"),
        _ready(WEEK_MEAN, BASELINE, "the same hour over 7 days"),
        _ready(MONTH_PROFILE, BASELINE, "the same hour over 30 days"),
        Method(Chronos.name, AMAZON, "a large general model, pretrained on other data", _chronos, "chronos"),
        _network("lstm", "two LSTM layers"),
        _network("bilstm", "two bidirectional LSTM layers"),
        _network("cnn-lstm", "two convolutions, then an LSTM"),
        _network("ffnn", "a feed-forward network"),
        _network("s2s-reversed", "encoder-decoder, pretrained to reverse its input"),
        _network("s2s-context", "encoder-decoder, with the features as context"),
        _paper(
            ZHAROVA_SCHERZ,
            "zharova_scherz.boosting",
            "xgboost",
            "boosted trees for each hour ahead",
            "xgboost",
        ),
        _paper(ZHAROVA_SCHERZ, "zharova_scherz.msvr", "msvr", "multi-output support vector regression"),
        _paper(MEY, "mey.two_branch", "two-branch", "lognormal daily total times day shape", "tensorflow"),
        _arima("swh2a", "sliding-window hourly ARIMA"),
        _arima("swhsa", "sliding-window hourly seasonal ARIMA"),
        _arima("swdp2a", "daily ARIMA times the mean profile"),
        _arima("swdpsa", "daily seasonal ARIMA times the mean profile"),
        _ready(DailyProfile(), ALBERG_LAST, "yesterday's total times the mean profile"),
    )
}
SERVABLE = tuple(name for name, method in METHODS.items() if method.servable)


def choice_named(name: str) -> Choice:
    """Read a name such as `lstm`, or `lstm+weather` for another feature group."""
    method_name, plus, group = (part.strip() for part in name.lower().partition("+"))
    method = _method_named(method_name)
    if not plus:
        return Choice(method)
    if not method.takes_features:
        raise InputError(f"{method.name} takes no feature group: leave out '+{group}'.")
    return Choice(method, _one_of(GROUPS, group, "feature group"))


def forecaster_named(name: str, personal_dir: Path | None = None) -> Forecaster:
    """Make a method ready to forecast. Only the default uses the personal model in `personal_dir`."""
    return replace(choice_named(name), personal_dir=personal_dir).forecaster()


def _method_named(name: str) -> Method:
    return METHODS[_one_of(METHODS, name, "method")]


def _one_of(names: Collection[str], name: str, kind: str) -> str:
    if name in names:
        return name
    close = get_close_matches(name, names, n=1)
    fix = f"did you mean {close[0]}?" if close else "hems-forecast compare --list shows them all."
    raise InputError(f"There is no {kind} {name!r}: {fix}")
