"""A simulated mount, tracker and laser."""
