"""Physical deterioration as a dynamic Bayesian network: cracks, corrosion and whole structures.

Describe a `Model`, or a `System` of components, and `assess` it given its inspections.
`plan_inspections` says when to inspect a component.
"""

from dbn.physical.assessment import Assessment, assess
from dbn.physical.inputs.detection import ExponentialPoD, LogLogisticPoD
from dbn.physical.inputs.grid import Grid
from dbn.physical.inputs.laws import de_waard_milliams, paris
from dbn.physical.inputs.model import Model, Process
from dbn.physical.inputs.observations import DeepestPit, Detection, Reading, Size, Survival
from dbn.physical.inputs.structures import ByCount, ByMembers
from dbn.physical.inputs.system import Component, System
from dbn.physical.planning.inspection_times import InspectionPlan, plan_inspections
from dbn.physical.planning.terms import InspectionTerms

__all__ = [
    "Assessment",
    "ByCount",
    "ByMembers",
    "Component",
    "DeepestPit",
    "Detection",
    "ExponentialPoD",
    "Grid",
    "InspectionPlan",
    "InspectionTerms",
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
    "plan_inspections",
]
