"""Time scales, frames, the site, refraction, the Sun and the Moon."""
