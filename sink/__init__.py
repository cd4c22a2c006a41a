"""The mobile sink, and what a planner takes and gives."""

from .actor import Sink
from .planners.plan import Phase, Plan, PlanError
from .planners.survey import Survey

__all__ = ["Phase", "Plan", "PlanError", "Sink", "Survey"]
