"""Plots of a result. Each draws on one matplotlib axis, and returns it."""
