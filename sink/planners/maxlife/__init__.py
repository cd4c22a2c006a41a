"""Tours, routing forests and their durations, chosen together for the longest life."""

from .planner import maxlife, replan

__all__ = ["maxlife", "replan"]
