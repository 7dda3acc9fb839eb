"""The real daemon against the simulated mount, through one cloud, with nothing to configure."""
