"""The parts of linear discriminant analysis that several classifiers share."""

import numpy as np

from decoding.layout import Floats, Ints


def class_means(features: Floats, labels: Ints) -> Floats:
    return np.array([features[labels == label].mean(axis=0) for label in (0, 1)])


def shrunk(covariance: Floats, shrinkage: float) -> Floats:
    """A covariance drawn towards a sphere of its own size, and never singular."""
    size = np.trace(covariance) / len(covariance)
    ridge = max(shrinkage, 1e-9) * (size or 1.0)
    return np.asarray((1 - shrinkage) * covariance + ridge * np.eye(len(covariance)))


def ledoit_wolf(centred: Floats) -> Floats:
    """The covariance of centred rows, shrunk by the rule of Ledoit and Wolf."""
    count, covariance = len(centred), centred.T @ centred / len(centred)
    power = np.sum(covariance**2)
    error = (np.mean(np.sum(centred**2, axis=1) ** 2) - power) / count
    distance = power - np.trace(covariance) ** 2 / len(covariance)
    return shrunk(covariance, min(error / distance, 1) if distance > 0 else 1)


def discriminant(features: Floats, labels: Ints, shrinkage: bool) -> tuple[Floats, float]:
    """Weights and bias, with the boundary half way between the class means."""
    means = class_means(features, labels)
    centred = features - means[labels]
    within = ledoit_wolf(centred) if shrinkage else shrunk(centred.T @ centred / len(centred), 0)
    weights = np.linalg.solve(within, means[1] - means[0])
    return weights, float(-weights @ means.mean(axis=0))
