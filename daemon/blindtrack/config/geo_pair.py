"""The scenario of a geostationary pair: its keys, and the problem that they describe."""

import logging
import re
from itertools import product
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from blindtrack.config.fields import Table, UnixTime
from blindtrack.config.models import SiteTable
from blindtrack.errors import InputError
from blindtrack.fit.double_differences import KINDS, DoubleDifferences, Kind, Link, Source
from blindtrack.fit.geo_pair import OrbitPrior
from blindtrack.fit.problem import Satellite
from blindtrack.formats.double_differences import MOST_DAYS, Readings, name_key
from blindtrack.formats.tle import parse_tle
from blindtrack.orbit.elements import ElementSet, Sgp4Orbit
from blindtrack.orbit.forces.choice import TYPICAL_AREA_M2_KG, Forces
from blindtrack.orbit.perturbed import state_gcrf_of
from blindtrack.sky.site import site_at, site_itrf
from blindtrack.units import EARTH_SPIN_RAD_S, Array

log = logging.getLogger(__name__)

FORCES = Forces(degree=12)  # At this height, each degree is a seventh of the one before.
_MOST_STATIONS = 20


def _elements(tle: str) -> ElementSet:
    return parse_tle(tle, Path())[-1]


def _geostationary(tle: str) -> str:
    try:
        satrec = _elements(tle).satrec
    except InputError as error:
        raise ValueError(f"is wrong: {error.cause}") from None
    if abs(satrec.no_kozai / 60 / EARTH_SPIN_RAD_S - 1) > 0.05 or satrec.ecco > 0.05:
        raise ValueError("is not of a geostationary orbit")
    return tle


def _plain(name: str) -> str:
    if not re.fullmatch(r"\w([\w .-]{0,28}[\w.])?", name):
        raise ValueError("must be 1 to 30 letters, digits, spaces, points or hyphens, and start with a letter or digit")
    return name


class SatelliteTable(Table):
    tle: Annotated[str, Field(max_length=1000), AfterValidator(_geostationary)]
    radiation_m2_kg: float = Field(default=TYPICAL_AREA_M2_KG, ge=0, le=1)


class PlaceTable(SiteTable):
    def itrf(self) -> tuple[Array, Array]:
        return site_itrf(site_at(self.latitude_deg, self.longitude_deg, self.height_m))


class SourceTable(PlaceTable):
    name: Annotated[str, AfterValidator(_plain)]
    uplink_mhz: float = Field(ge=100, le=100_000)
    shift_a_mhz: float = Field(ge=-50_000, le=50_000)
    shift_b_mhz: float = Field(ge=-50_000, le=50_000)

    @model_validator(mode="after")
    def _leaves_a_downlink(self) -> Self:
        if max(self.shift_a_mhz, self.shift_b_mhz) >= self.uplink_mhz:
            raise ValueError("must have shifts that are less than uplink_mhz")
        return self

    def source(self) -> Source:
        shifts_hz = self.shift_a_mhz * 1e6, self.shift_b_mhz * 1e6
        return Source(self.name, self.itrf()[0], self.uplink_mhz * 1e6, shifts_hz)


class NoiseTable(Table):
    tdoa_m: float = Field(ge=0.001, le=100_000)
    fdoa_hz: float = Field(ge=0.00001, le=1000)


class PriorTable(Table):
    along_m: float = Field(default=5000.0, ge=1, le=100_000)
    drift_m_day: float = Field(default=1000.0, ge=1, le=100_000)
    radial_m: float = Field(default=1000.0, ge=1, le=100_000)
    across_m: float = Field(default=2000.0, ge=1, le=100_000)
    radiation_percent: float = Field(default=20.0, ge=0, le=1000)
    tdoa_bias_m: float = Field(default=100.0, ge=0, le=1e6)
    fdoa_bias_hz: float = Field(default=0.01, ge=0, le=10_000)


class SimulationTable(Table):
    start: UnixTime
    hours: float = Field(default=24.0, ge=0.1, le=24 * MOST_DAYS)
    step_s: float = Field(default=60.0, ge=1, le=3600)
    jumps: int = Field(default=0, ge=0, le=100)


class Scenario(Table):
    version: Literal[1] = 1
    a: SatelliteTable
    b: SatelliteTable
    receiver: PlaceTable
    reference: list[SourceTable] = Field(min_length=1, max_length=_MOST_STATIONS)
    source: list[SourceTable] = Field(min_length=1, max_length=_MOST_STATIONS)
    noise: NoiseTable
    prior: PriorTable = PriorTable()
    simulation: SimulationTable | None = None

    @model_validator(mode="after")
    def _can_be_told_apart(self) -> Self:
        for table, stations in (("reference", self.reference), ("source", self.source)):
            keys = [name_key(station.name) for station in stations]
            if twice := next((each.name for each in stations if keys.count(name_key(each.name)) > 1), None):
                raise ValueError(f"two of [[{table}]] have the name {twice}")
        if _elements(self.a.tle).catalogue_number == _elements(self.b.tle).catalogue_number:
            raise ValueError("[a] and [b] have TLEs of the same satellite")
        return self

    def element_sets(self) -> list[ElementSet]:
        return [_elements(self.a.tle), _elements(self.b.tle)]

    def satellites(self, epoch_tai_s: float) -> list[Satellite]:
        """As their TLEs have them, with the priors."""
        prior, satellites = self.prior, []
        orbit_prior = OrbitPrior(prior.along_m, prior.drift_m_day, prior.radial_m, prior.across_m)
        for name, table in (("a", self.a), ("b", self.b)):
            orbit = Sgp4Orbit(_elements(table.tle))
            for caveat in orbit.caveats(epoch_tai_s, epoch_tai_s):
                log.warning(caveat)
            self._check_in_sight(name, orbit.positions_itrf_m(np.array([epoch_tai_s]))[0])
            state_gcrf = state_gcrf_of(orbit, epoch_tai_s)
            root, forces = orbit_prior.root_gcrf(state_gcrf), FORCES.on_body(epoch_tai_s, table.radiation_m2_kg, 0.0)
            sigma = prior.radiation_percent / 100
            satellites.append(Satellite(name, epoch_tai_s, state_gcrf, forces, root @ root.T, radiation_sigma=sigma))
        return satellites

    def series(self, readings: Readings) -> list[DoubleDifferences]:
        """In the order of the scenario."""
        sigmas: dict[Kind, tuple[float, float]] = {
            "TDOA": (self.noise.tdoa_m, self.prior.tdoa_bias_m),
            "FDOA": (self.noise.fdoa_hz, self.prior.fdoa_bias_hz),
        }
        receiver_m = self.receiver.itrf()[0]
        return [
            DoubleDifferences(kind, Link(receiver_m, source.source(), reference.source()), *found, *sigmas[kind])
            for kind, source, reference in product(KINDS, self.source, self.reference)
            if (found := readings.get((source.name, reference.name, kind)))
        ]

    def _check_in_sight(self, satellite: str, satellite_itrf_m: Array) -> None:
        places = [("the receiver", self.receiver), *((each.name, each) for each in (*self.reference, *self.source))]
        for name, place in places:
            position_m, (_, _, up) = place.itrf()
            if up @ (satellite_itrf_m - position_m) < 0:
                raise InputError(f"satellite [{satellite}] is below the horizon of {name}")
