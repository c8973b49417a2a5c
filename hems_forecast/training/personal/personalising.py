"""Train the shipped networks further on one home, and keep the result only if it is better."""

from collections.abc import Iterator, Sequence
from itertools import islice

import keras
import numpy as np

from hems_forecast.core.hours import DAY, WEEK, Floats, Hour
from hems_forecast.core.series import LoadSeries
from hems_forecast.core.site import Site
from hems_forecast.forecasting.engine import has_a_day
from hems_forecast.forecasting.forecaster import MAX_HOURS
from hems_forecast.forecasting.networks.network import pretrained_paths
from hems_forecast.forecasting.networks.personal import PersonalModel
from hems_forecast.forecasting.networks.v2.features import Features
from hems_forecast.forecasting.past import Past
from hems_forecast.training.cases.examples import Examples, Shuffler, examples_of
from hems_forecast.training.export import load_weights, to_onnx
from hems_forecast.training.fitting import Trainer
from hems_forecast.training.launch import HELD_OUT_DAYS, trainable
from hems_forecast.training.networks import KerasNetwork
from hems_forecast.training.personal.selection import Selection, select

_BATCH, _RATE = 48, 8e-4
_MIN_STEPS, _MAX_STEPS, _DAYS_PER_STEP = 50, 400, 10
# How far to go from the shipped weights to the trained ones. An ordinary home gains most from a short
# way, and one with a habit that the shipped networks never met from all of it.
_SHARES = (0.4, 1.0)
_CASES_PER_DRAW, _BATCHES_PER_DRAW, _SHUFFLED_CASES = 128, 4, 2048


class HomeTrainer:
    """A trainer holds the compiled networks, so that a backtest can personalise many times at little cost."""

    def __init__(self) -> None:
        self._trainers: dict[str, Trainer] = {}

    def train(
        self, series: Sequence[LoadSeries], site: Site, now: Hour, current: PersonalModel | None
    ) -> Selection:
        """Train anew from the shipped weights, so that small faults cannot pile up week on week.

        The `current` model competes with the new ones, and each must beat the shipped one.
        """
        until = now - HELD_OUT_DAYS * DAY
        known = [load.before(until) for load in trainable(series, now)]
        days = sum(load.measured_hours for load in known) / DAY
        steps = min(_MIN_STEPS + int(days / _DAYS_PER_STEP), _MAX_STEPS)
        trainers = self._fresh_trainers(Features.of(Past.of_many(known, site, until), DAY).inputs, steps)
        shipped = [trainer.model.get_weights() for trainer in trainers]
        for batch in islice(_batches(known, site, np.random.default_rng(0)), steps):
            for trainer in trainers:
                trainer.step(batch)
        models = [current] if current else []
        for share in _SHARES:
            networks = {
                trainer.model.name: _part_way(trainer, start, share)
                for trainer, start in zip(trainers, shipped, strict=True)
            }
            models.append(PersonalModel(networks, until))
        return select(models, [load.before(now) for load in trainable(series, now)], site, until)

    def _fresh_trainers(self, example: Examples, steps: int) -> list[Trainer]:
        for path in pretrained_paths():
            if path.stem not in self._trainers:
                self._trainers[path.stem] = _trainer_of_last_layers(KerasNetwork(path.stem, example))
            load_weights(self._trainers[path.stem].model, path.read_bytes())
            self._trainers[path.stem].start(_RATE, steps)
        return list(self._trainers.values())


def _trainer_of_last_layers(model: KerasNetwork) -> Trainer:
    """One home has too few days for the other layers, which learn them by heart and then forecast worse."""
    for layer in model.layers:
        layer.trainable = layer.name.startswith(("mix", "raw"))
    return Trainer(model, keras.optimizers.Adam(global_clipnorm=1.0))


def _part_way(trainer: Trainer, start: Sequence[Floats], share: float) -> bytes:
    """Export the network with its weights `share` of the way from `start` to where they are."""
    trained = trainer.model.get_weights()
    trainer.model.set_weights([old + share * (new - old) for old, new in zip(start, trained, strict=True)])
    exported = to_onnx(trainer.model)
    trainer.model.set_weights(trained)
    return exported


def _batches(series: Sequence[LoadSeries], site: Site, rng: np.random.Generator) -> Iterator[Examples]:
    """Draw cases from every start hour, and the recent ones more often, since habits change."""
    usable = [load.hours[~np.isnan(load.kwh)][DAY:] for load in series]
    rows, origins = np.repeat(np.arange(len(series)), list(map(len, usable))), np.concatenate(usable)
    chance = 0.5 ** ((origins.max() - origins) / (26 * WEEK))
    shuffler = Shuffler(_SHUFFLED_CASES, rng)
    while True:
        drawn = rng.choice(len(origins), _CASES_PER_DRAW, p=chance / chance.sum())
        past = Past(series, site, rows[drawn], origins[drawn])
        shuffler.add(examples_of(past[has_a_day(past)], series, MAX_HOURS))
        yield from (shuffler.batch(_BATCH) for _ in range(_BATCHES_PER_DRAW))
