"""Zharova and Scherz's six networks as forecasters."""

from hems_forecast.methods.catalog import Choice
from hems_forecast.methods.zharova_scherz.windowed import Predict, Windowed, Windows
from hems_forecast.training.papers.sequence_networks import train_network


def build(choice: Choice) -> Windowed:
    def learn(train: Windows, held_out: Windows) -> Predict:
        pairs = ([train.inputs], train.targets), ([held_out.inputs], held_out.targets)
        return train_network(choice.method.name, *pairs, quick=choice.quick)

    return Windowed(choice.name, choice.features, learn)
