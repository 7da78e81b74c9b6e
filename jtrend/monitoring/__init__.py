"""Live monitoring: is the newest value steady, an outlier, a step or a change of slope?"""

from .classifier import Classifier
from .events import Event, event_table
from .filtering import FilterResult, harrison_stevens
from .fitting import Fit, fit_parameters, numpyro_model
from .labelling import MonitorResult, monitor
from .parameters import STATES, Parameters
from .simulation import simulate_changes
from .streaming import Monitor, Update
from .training import train_classifier

__all__ = [
    "STATES",
    "Classifier",
    "Event",
    "FilterResult",
    "Fit",
    "Monitor",
    "MonitorResult",
    "Parameters",
    "Update",
    "event_table",
    "fit_parameters",
    "harrison_stevens",
    "monitor",
    "numpyro_model",
    "simulate_changes",
    "train_classifier",
]
