"""Mount drivers, and the protocol that they share."""

from blindtrack_drivers.protocol import Sample

__all__ = ["Sample"]
