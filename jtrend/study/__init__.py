"""Power studies, the planning of records, and calibration by gradient."""

from . import trends
from .noises import Noise
from .penalty import PenaltyCalibration, calibrate_penalty
from .planning import Requirement, detectable_slope, required_length
from .power_curve import PowerResult, power
from .smooth import smooth_power
from .weights import WeightsCalibration, calibrate_weights

__all__ = [
    "Noise",
    "PenaltyCalibration",
    "PowerResult",
    "Requirement",
    "WeightsCalibration",
    "calibrate_penalty",
    "calibrate_weights",
    "detectable_slope",
    "power",
    "required_length",
    "smooth_power",
    "trends",
]
