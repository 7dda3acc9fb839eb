"""Mount drivers, and what a package needs to add one."""

from blindtrack_drivers.polled import Device, DeviceError, PolledDriver
from blindtrack_drivers.protocol import Clock, Demand, Driver, Health, Limits, Options, OptionsError, Sample
from blindtrack_drivers.rate_control import RateController

__all__ = [
    "Clock",
    "Demand",
    "Device",
    "DeviceError",
    "Driver",
    "Health",
    "Limits",
    "Options",
    "OptionsError",
    "PolledDriver",
    "RateController",
    "Sample",
]
