"""Every driver, by its name in the configuration."""

from collections.abc import Callable

from blindtrack_drivers.line import LineDriver
from blindtrack_drivers.protocol import Clock, Driver, Options

DRIVERS: dict[str, Callable[[Options, Clock], Driver]] = {"line": LineDriver}
