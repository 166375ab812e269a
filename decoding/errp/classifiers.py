"""The classifiers that judge single actions, by name."""

from collections.abc import Sequence

from sklearn.base import BaseEstimator

from decoding.estimators.decoder import Decoder, decoder
from decoding.estimators.gaussian import GaussianClassifier
from decoding.estimators.separable import SeparableLda
from decoding.estimators.spatiotemporal import KEEP, ComponentLda
from decoding.layout import DecodingError, Layout

METHODS = ("default", *KEEP, "gaussian")
FRONTO_CENTRAL = ("Fz", "FC1", "FCz", "FC2", "C1", "Cz", "C2", "CPz")
WINDOW_S = (0.2, 0.8)
_MIDLINE = ("Fz", "FCz", "Cz")
_SLOW_RATE_HZ = 32


def errp_classifier(
    method: str,
    layout: Layout,
    *,
    channels: Sequence[str] | None = None,
    common_average: bool | None = None,
    eog_regression: bool | None = None,
) -> Decoder:
    """An unfitted classifier of whole epochs of `layout`. None leaves a choice to the method."""
    if method not in METHODS:
        raise DecodingError(f"There is no classifier {method!r}. Use {', '.join(METHODS)}.")
    if channels is None:
        channels = _MIDLINE if method == "gaussian" else FRONTO_CENTRAL
    step = max(round(layout.rate_hz / _SLOW_RATE_HZ), 1)
    classifier: BaseEstimator
    if method in KEEP:
        classifier = ComponentLda(method)
    else:
        classifier = GaussianClassifier(step=step) if method == "gaussian" else SeparableLda(step)
        common_average = bool(common_average)
    # Of the papers, only the thesis's chapter 5 regresses the eyes out.
    if method not in ("default", "variance"):
        eog_regression = bool(eog_regression)
    return decoder(classifier, layout, channels, WINDOW_S, common_average, eog_regression, True)
