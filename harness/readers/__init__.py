"""Readers of position and link files."""
