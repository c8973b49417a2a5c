"""This module tells from its properties which cluster a home is likely to belong to."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import softmax
from sklearn.calibration import CalibratedClassifierCV
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis, QuadraticDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier
from sklearn.neighbors import KernelDensity, KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

from hems_forecast.core.hours import Floats, Ints
from hems_forecast.portfolio.settings import Classifier

_BANDWIDTH = 0.3  # Traits have a standard deviation of about 0.5.
_JITTER = 0.02


class KernelDensityClassifier:
    """This is naive Bayes with a kernel density for each trait in each class."""

    def fit(self, traits: Floats, labels: Ints) -> KernelDensityClassifier:
        self._prior = np.log(np.bincount(labels))
        self._densities = [
            [KernelDensity(bandwidth=_BANDWIDTH).fit(trait[:, None]) for trait in traits[labels == label].T]
            for label in range(len(self._prior))
        ]
        return self

    def predict_proba(self, traits: Floats) -> Floats:
        evidence = [
            sum(density.score_samples(trait[:, None]) for density, trait in zip(own, traits.T, strict=True))
            for own in self._densities
        ]
        return softmax(np.transpose(evidence) + self._prior, axis=1)


def fit_classifier(kind: Classifier, traits: Floats, labels: Ints, seed: int) -> Callable[[Floats], Floats]:
    """Give a function from traits to the chance of each cluster. Every cluster needs three homes."""
    useful = np.ptp(traits, axis=0) > 0
    if not useful.any() or not labels.any():
        shares = np.bincount(labels) / len(labels)
        return lambda unseen: np.tile(shares, (len(unseen), 1))
    # Without a little noise, a trait that is constant within a cluster has no density.
    noisy = traits[:, useful] + np.random.default_rng(seed).normal(0, _JITTER, (len(traits), useful.sum()))
    model = _build(kind, labels, int(useful.sum()), seed).fit(noisy, labels)
    return lambda unseen: model.predict_proba(unseen[:, useful])


def _build(kind: Classifier, labels: Ints, traits: int, seed: int) -> Any:
    match kind:
        case Classifier.LDA:
            return LinearDiscriminantAnalysis(solver="lsqr", shrinkage=0.2)
        case Classifier.KNN:
            return KNeighborsClassifier(round(np.sqrt(len(labels))))
        case Classifier.QDA:  # It needs more homes in every cluster than it has traits.
            leading = PCA(min(traits, int(np.bincount(labels).min()) - 1), svd_solver="full")
            return make_pipeline(leading, QuadraticDiscriminantAnalysis(reg_param=0.05))
        case Classifier.SVM:
            return CalibratedClassifierCV(SVC(), cv=3, ensemble=False)
        case Classifier.FOREST:
            return RandomForestClassifier(min_samples_leaf=3, random_state=seed)
        case Classifier.KDE:
            return KernelDensityClassifier()
