"""Mount drivers, and the protocol that they share."""

from blindtrack_drivers.protocol import Clock, Demand, Driver, Health, Options, Sample

__all__ = ["Clock", "Demand", "Driver", "Health", "Options", "Sample"]
