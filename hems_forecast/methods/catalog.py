"""Every forecasting method by name. Light to import: a method's code loads when it is asked for."""

from collections.abc import Callable
from dataclasses import dataclass
from difflib import get_close_matches
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from hems_forecast.core.errors import InputError, require_extra
from hems_forecast.forecasting.baselines import MONTH_PROFILE, WEEK_MEAN, YESTERDAY
from hems_forecast.forecasting.default import default_forecaster, pretrained_forecaster
from hems_forecast.forecasting.forecaster import Forecaster

DEFAULT = "default"
OURS, BASELINE = "this project", "baseline"
ZHAROVA_SCHERZ, MEY, ALBERG_LAST = "Zharova and Scherz", "Mey et al.", "Alberg and Last"

_EXTRA_OF = {"tensorflow": "train", "xgboost": "methods", "statsmodels": "methods"}


@dataclass(frozen=True)
class Method:
    """`servable` methods need no training and little memory, so the service can run them every hour."""

    name: str
    source: str
    summary: str
    build: Callable[..., Forecaster]
    needs: str | None = None  # a module from one of the extras
    servable: bool = False

    @property
    def extra(self) -> str | None:
        return _EXTRA_OF[self.needs] if self.needs else None

    @property
    def installed(self) -> bool:
        return self.needs is None or find_spec(self.needs) is not None

    @property
    def takes_features(self) -> bool:
        return self.source == ZHAROVA_SCHERZ

    def require_installed(self) -> None:
        if self.needs:
            require_extra(self.needs, _EXTRA_OF[self.needs], f"The method {self.name}")


def _paper(
    source: str, module: str, name: str, summary: str, needs: str | None = None, servable: bool = False
) -> Method:
    def build(**settings: str) -> Forecaster:
        return import_module(f"hems_forecast.methods.{module}").build(name, **settings)

    return Method(name, source, summary, build, needs, servable)


def _ready(name: str, source: str, summary: str, build: Callable[..., Forecaster]) -> Method:
    return Method(name, source, summary, build, servable=True)


def _network(name: str, summary: str) -> Method:
    return _paper(ZHAROVA_SCHERZ, "networks", name, summary, "tensorflow")


def _arima(name: str, summary: str) -> Method:
    return _paper(ALBERG_LAST, "sliding_arima", name, summary, "statsmodels")


METHODS = {
    method.name: method
    for method in (
        _ready(DEFAULT, OURS, "pretrained networks, blended and calibrated", default_forecaster),
        _ready("pretrained", OURS, "the pretrained networks alone", pretrained_forecaster),
        _ready(YESTERDAY.name, BASELINE, "the same hour yesterday", lambda: YESTERDAY),
        _ready(WEEK_MEAN.name, BASELINE, "the same hour over 7 days", lambda: WEEK_MEAN),
        _ready(MONTH_PROFILE.name, BASELINE, "the same hour over 30 days", lambda: MONTH_PROFILE),
        _network("lstm", "two LSTM layers"),
        _network("bilstm", "two bidirectional LSTM layers"),
        _network("cnn-lstm", "two convolutions, then an LSTM"),
        _network("ffnn", "a feed-forward network"),
        _network("s2s-reversed", "encoder-decoder, pretrained to reverse its input"),
        _network("s2s-context", "encoder-decoder, with the features as context"),
        _paper(ZHAROVA_SCHERZ, "boosting", "xgboost", "boosted trees for each hour ahead", "xgboost"),
        _paper(ZHAROVA_SCHERZ, "msvr", "msvr", "multi-output support vector regression"),
        _paper(MEY, "two_branch", "two-branch", "lognormal daily total times day shape", "tensorflow"),
        _arima("swh2a", "sliding-window hourly ARIMA"),
        _arima("swhsa", "sliding-window hourly seasonal ARIMA"),
        _arima("swdp2a", "daily ARIMA times the mean profile"),
        _arima("swdpsa", "daily seasonal ARIMA times the mean profile"),
        _paper(
            ALBERG_LAST,
            "daily_profile",
            "naive-daily-profile",
            "yesterday's total times the mean profile",
            servable=True,
        ),
    )
}
SERVABLE = tuple(name for name, method in METHODS.items() if method.servable)


def method_named(name: str) -> Method:
    key = name.strip().lower()
    if key in METHODS:
        return METHODS[key]
    close = get_close_matches(key, METHODS, n=1)
    fix = f"did you mean {close[0]}?" if close else "hems-forecast compare --list shows them all."
    raise InputError(f"There is no method {name!r}: {fix}")


def forecaster_named(name: str, personal_dir: Path | None = None) -> Forecaster:
    """A method, ready to forecast. Only the default uses the personal model in `personal_dir`."""
    method = method_named(name)
    method.require_installed()
    return method.build(personal_dir) if method.name == DEFAULT else method.build()
