"""Every driver, by its name in the configuration. None is imported until it is asked for."""

from collections.abc import Callable, Iterator, Mapping
from importlib import import_module
from importlib.metadata import entry_points

from blindtrack_drivers.protocol import Clock, Driver, Options, OptionsError

Builder = Callable[[Options, Clock], Driver]

BUILT_IN = ("line", "frames", "nexstar", "rotctld", "alpaca", "pwi4")
_GROUP = "blindtrack.drivers"


class _Registry(Mapping[str, Builder]):
    """A plug-in cannot take a built-in's name. One that is broken raises `OptionsError`, and only when chosen."""

    def __iter__(self) -> Iterator[str]:
        return iter([*BUILT_IN, *sorted(entry_points(group=_GROUP).names.difference(BUILT_IN))])

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __contains__(self, name: object) -> bool:
        return name in BUILT_IN or name in entry_points(group=_GROUP).names

    def __getitem__(self, name: str) -> Builder:
        build: Builder = import_module(f"blindtrack_drivers.{name}").build if name in BUILT_IN else _plug_in(name)
        return build


def _plug_in(name: str) -> Builder:
    offers = {point.value: point for point in entry_points(group=_GROUP, name=name)}
    if not offers:
        raise KeyError(name)
    plug_in = f"[mount] driver: the plug-in {name!r} ({' and '.join(sorted(offers))})"
    if len(offers) > 1:
        raise OptionsError(f"{plug_in} is offered by more than one package")

    def broken(error: Exception) -> OptionsError:
        return OptionsError(f"{plug_in} is broken: {type(error).__name__}: {error}")

    try:
        theirs: Builder = offers.popitem()[1].load()
    except Exception as error:
        raise broken(error) from error

    def build(options: Options, clock: Clock) -> Driver:
        try:
            driver = theirs(options, clock)
        except OptionsError:
            raise
        except Exception as error:
            raise broken(error) from error
        if not all(hasattr(driver, member) for member in ("health", "run", "command")):
            raise OptionsError(f"{plug_in} is broken: what it builds is not a driver")
        return driver

    return build


DRIVERS: Mapping[str, Builder] = _Registry()
