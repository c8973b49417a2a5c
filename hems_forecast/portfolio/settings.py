"""This module holds the choices that shape a portfolio forecast."""

from dataclasses import dataclass, field
from enum import StrEnum

from hems_forecast.forecasting.forecaster import Forecaster


class Aggregation(StrEnum):
    RECONCILED = "reconciled"
    PAPER = "paper"


class Classifier(StrEnum):
    LDA = "lda"
    KNN = "knn"
    QDA = "qda"
    SVM = "svm"
    FOREST = "forest"
    KDE = "kde"


class ClusterModel(StrEnum):
    LINEAR = "linear"
    GAMMA = "gamma"


@dataclass(frozen=True)
class NewcomerSettings:
    classifier: Classifier = Classifier.LDA
    cluster_model: ClusterModel = ClusterModel.LINEAR
    lag: bool = True
    clusters: int = 5


@dataclass(frozen=True)
class Settings:
    """`model` forecasts each home, and is a name from the catalog or a forecaster.

    `net` asks for import less export.
    `jobs` and `scheduler` say where the work runs, and never change the result.
    """

    model: str | Forecaster = "pretrained"
    method: Aggregation = Aggregation.RECONCILED
    newcomers: NewcomerSettings = field(default_factory=NewcomerSettings)
    seed: int = 0
    jobs: int | None = None
    scheduler: str | None = None
    net: bool = False
    step_minutes: int = 60
