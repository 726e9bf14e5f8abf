"""Physical deterioration as a dynamic Bayesian network: cracks, corrosion and whole structures.

Describe a `Model`, or a `System` of components, and `assess` it given its inspections.
"""

from dbn.physical.assessment import Assessment, assess
from dbn.physical.detection import ExponentialPoD, LogLogisticPoD
from dbn.physical.grid import Grid
from dbn.physical.laws import de_waard_milliams, paris
from dbn.physical.model import Model, Process
from dbn.physical.observations import DeepestPit, Detection, Reading, Size, Survival
from dbn.physical.structures import ByCount, ByMembers
from dbn.physical.system import Component, System

__all__ = [
    "Assessment",
    "ByCount",
    "ByMembers",
    "Component",
    "DeepestPit",
    "Detection",
    "ExponentialPoD",
    "Grid",
    "LogLogisticPoD",
    "Model",
    "Process",
    "Reading",
    "Size",
    "Survival",
    "System",
    "assess",
    "de_waard_milliams",
    "paris",
]
