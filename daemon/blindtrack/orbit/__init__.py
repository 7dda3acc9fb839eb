"""Where the target is predicted to be: orbit models, and the ephemeris of a pass."""
