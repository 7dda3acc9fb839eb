"""What accelerates a satellite: one file for each force, and `motion` for their sum."""
