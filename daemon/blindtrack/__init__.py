"""Guides a telescope mount onto a satellite, and keeps it there when the camera loses the target."""
