"""A constellation's scenario file."""

import math
import re
import unicodedata
from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from blindtrack.config.fields import Table, UnixTime
from blindtrack.config.models import ForcesTable
from blindtrack.config.reading import load_model
from blindtrack.config.target import forces_of
from blindtrack.fit.onboard import Sensors
from blindtrack.fit.problem import Satellite
from blindtrack.formats.onboard_table import MOST_ROWS_BY_SATELLITES, REACH_DAYS, name_key
from blindtrack.formats.text import quoted
from blindtrack.orbit.kepler import kepler_state
from blindtrack.sky.timescales import tai_from_unix
from blindtrack.units import DAY_S, EARTH_RADIUS_M

MOST_SATELLITES = 100
_LOWEST_PERIGEE_KM = 150


def _plain_name(name: str) -> str:
    """It names a file, and stands in a CSV."""
    name = unicodedata.normalize("NFC", name)
    if not re.fullmatch(r"[^\W_][\w .+()-]{0,39}", name):
        raise ValueError("must be up to 40 letters, digits, spaces or . _ + - ( ), and start with a letter or a digit")
    return name


def _names(value: object) -> object:
    if not isinstance(value, list) or not all(isinstance(name, str) for name in value):
        raise ValueError('must be a list of names, such as ["deputy-1"]')
    return value


_Degrees = Annotated[float, Field(ge=-360, le=360)]


class HeadTable(Table):
    version: int = Field(default=1, ge=1, le=1)
    epoch: UnixTime


class SatelliteTable(Table):
    name: Annotated[str, AfterValidator(_plain_name)]
    semi_major_axis_km: float = Field(gt=0, le=200_000)
    eccentricity: float = Field(ge=0, le=0.9)
    inclination_deg: float = Field(ge=0, le=180)
    node_deg: _Degrees
    perigee_deg: _Degrees
    mean_anomaly_deg: _Degrees
    drag_m2_kg: float = Field(default=0.02, ge=0, le=50)
    radiation_m2_kg: float = Field(default=0.02, ge=0, le=50)
    drag_sigma: float = Field(default=1.0, ge=0, le=100)
    radiation_sigma: float = Field(default=0.2, ge=0, le=100)
    star_sensor: bool = False
    links: Annotated[list[str], BeforeValidator(_names)] = Field(default=[], max_length=MOST_SATELLITES)

    @model_validator(mode="after")
    def _it_clears_the_air(self) -> Self:
        if self.semi_major_axis_km * (1 - self.eccentricity) < EARTH_RADIUS_M / 1e3 + _LOWEST_PERIGEE_KM:
            raise ValueError(f"has its perigee under {_LOWEST_PERIGEE_KM} km: the axis is from the Earth's centre")
        return self

    @property
    def elements(self) -> tuple[float, ...]:
        angles_deg = self.inclination_deg, self.node_deg, self.perigee_deg, self.mean_anomaly_deg
        return 1e3 * self.semi_major_axis_km, self.eccentricity, *map(math.radians, angles_deg)


class SensorsTable(Table):
    star_noise_arcsec: float = Field(default=5.0, ge=0, le=3600)
    horizon_noise_arcsec: float = Field(default=30.0, ge=0.1, le=3600)
    range_noise_m: float = Field(default=10.0, ge=0.01, le=10_000)
    horizon_bias_sigma_arcsec: float = Field(default=120.0, ge=0, le=3600)
    range_bias_sigma_m: float = Field(default=20.0, ge=0, le=10_000)


class SimulationTable(Table):
    seed: int = Field(default=1, ge=0, lt=2**32)
    days: float = Field(default=2.0, ge=0.01, le=REACH_DAYS)
    step_s: float = Field(default=10.0, ge=0.1, le=3600)
    horizon_bias_arcsec: float = Field(default=0.0, ge=-3600, le=3600)
    range_bias_m: float = Field(default=0.0, ge=-10_000, le=10_000)
    sun_exclusion_deg: float = Field(default=35.0, ge=0, le=180)
    pitch_deg: float = Field(default=0.0, ge=-90, le=90)
    roll_deg: float = Field(default=0.0, ge=-90, le=90)
    swing_deg: float = Field(default=2.0, ge=0, le=90)
    guess_error_m: float = Field(default=1000.0, ge=0, le=100_000)
    guess_error_m_s: float = Field(default=1.0, ge=0, le=100)


class Scenario(Table):
    constellation: HeadTable
    satellite: list[SatelliteTable] = Field(min_length=1, max_length=MOST_SATELLITES)
    sensors: SensorsTable = SensorsTable()
    forces: ForcesTable = ForcesTable()
    simulation: SimulationTable = SimulationTable()

    @model_validator(mode="after")
    def _satellites_are_told_apart(self) -> Self:
        keys = [name_key(name) for name in self.names]
        for index, satellite in enumerate(self.satellite):
            name = quoted(satellite.name)
            if keys[index] in keys[:index]:
                raise ValueError(f"two satellites are named {name}")
            if any(satellite.elements == earlier.elements for earlier in self.satellite[:index]):
                raise ValueError(f"{name} has the same elements as an earlier satellite")
            for other in satellite.links:
                if name_key(other) not in keys or name_key(other) == keys[index]:
                    raise ValueError(f"{name} links to {quoted(other)}, which is not another of the satellites")
        return self

    @property
    def names(self) -> list[str]:
        return [satellite.name for satellite in self.satellite]

    def links(self) -> list[tuple[int, int]]:
        """Each once, whichever end names it."""
        keys = [name_key(name) for name in self.names]
        ends = ((i, keys.index(name_key(other))) for i, each in enumerate(self.satellite) for other in each.links)
        return sorted({(min(pair), max(pair)) for pair in ends})

    def can_be_simulated(self) -> bool:
        sources = len(self.links()) + sum(satellite.star_sensor for satellite in self.satellite)
        rows = sources * math.ceil(self.simulation.days * DAY_S / self.simulation.step_s)
        return 0 < rows * len(self.satellite) <= MOST_ROWS_BY_SATELLITES

    def satellites(self) -> list[Satellite]:
        epoch_tai_s, forces = tai_from_unix(self.constellation.epoch), forces_of(self.forces)
        return [
            Satellite(
                table.name,
                epoch_tai_s,
                kepler_state(*table.elements),
                forces.on_body(epoch_tai_s, table.radiation_m2_kg, table.drag_m2_kg),
                drag_sigma=table.drag_sigma,
                radiation_sigma=table.radiation_sigma,
            )
            for table in self.satellite
        ]

    def onboard_sensors(self) -> Sensors:
        table = self.sensors
        angle_arcsec = math.hypot(table.star_noise_arcsec, table.horizon_noise_arcsec)
        return Sensors(
            self.names, angle_arcsec, table.horizon_bias_sigma_arcsec, table.range_noise_m, table.range_bias_sigma_m
        )


def load_scenario(path: Path) -> Scenario:
    return load_model(Scenario, path)
