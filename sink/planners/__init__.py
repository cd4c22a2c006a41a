"""Planners: pure functions from a survey of the field to a plan."""
