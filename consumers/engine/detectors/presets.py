"""The detector of each preset."""

from collections.abc import Callable

from consumers.engine.analysis import Analysis
from consumers.engine.detectors.adaptive.detector import AdaptiveDetector
from consumers.engine.detectors.interface import Detector
from consumers.engine.detectors.textbook import TextbookDetector

_PRESETS: dict[str, Callable[[float], Detector]] = {
    "adaptive": AdaptiveDetector,
    "textbook": TextbookDetector,
}


def make_detector(analysis: Analysis) -> Detector:
    return _PRESETS[analysis.preset](analysis.alpha)
