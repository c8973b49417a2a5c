"""Zharova and Scherz's XGBoost benchmark: separate trees for each hour ahead."""

import xgboost

from hems_forecast.core.hours import Floats
from hems_forecast.methods.catalog import Choice
from hems_forecast.methods.zharova_scherz.windowed import Predict, Windowed, Windows

_ROUNDS = 750
_PATIENCE = 5
_SETTINGS = {"multi_strategy": "one_output_per_tree", "max_bin": 64, "nthread": 1}


def build(choice: Choice) -> Windowed:
    return Windowed(choice.name, choice.features, _learn)


def _learn(train: Windows, held_out: Windows) -> Predict:
    booster = xgboost.train(
        _SETTINGS,
        _matrix(*train),
        _ROUNDS,
        evals=[(_matrix(*held_out), "held_out")],
        callbacks=[xgboost.callback.EarlyStopping(rounds=_PATIENCE, save_best=True)],
        verbose_eval=False,
    )
    return lambda inputs: booster.predict(_matrix(inputs))


def _matrix(inputs: Floats, targets: Floats | None = None) -> xgboost.DMatrix:
    return xgboost.DMatrix(inputs.reshape(len(inputs), -1), targets, nthread=1)
