"""A simulated mount, camera and laser under a simulated sky. Only `port` does I/O, and nothing here reads a clock."""
