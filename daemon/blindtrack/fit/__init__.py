"""Fitting models to observations, away from the guidance loop."""
