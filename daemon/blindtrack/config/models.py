"""Every configuration key, with its default and its limits."""

import math
from collections import Counter
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from blindtrack.config.fields import (
    ANY_CASE,
    Endpoint,
    FileOrUrl,
    FilePath,
    HorizonMask,
    Table,
    Triple,
    UnixTime,
    is_local,
)
from blindtrack.formats.text import one_line, quoted

_MOST_ENTRIES = 500
_MOST_ARCS = 1000
_MOST_THRUST_M_S2 = 100


class SiteTable(Table):
    latitude_deg: float = Field(ge=-90, le=90)
    longitude_deg: float = Field(ge=-180, le=360)
    height_m: float = Field(default=0.0, ge=-500, le=9000)


class StateTable(Table):
    name: str = Field(default="state vector", min_length=1, max_length=80)
    epoch: UnixTime
    frame: Annotated[Literal["gcrf", "itrf"], ANY_CASE]
    position_m: Triple
    velocity_m_s: Triple
    drag_m2_kg: float = Field(default=0.02, ge=0, le=50)
    radiation_m2_kg: float = Field(default=0.02, ge=0, le=50)
    position_sigma_m: float = Field(default=100.0, ge=0.01, le=100_000)
    velocity_sigma_m_s: float = Field(default=0.1, ge=0.00001, le=100)


class ThrustTable(Table):
    start: UnixTime
    duration_s: float = Field(ge=0.01, le=5_000_000)
    acceleration_m_s2: Triple
    sigma_percent: float = Field(default=5.0, ge=0, le=100)

    @model_validator(mode="after")
    def _an_engine_could_do_it(self) -> Self:
        if math.hypot(*self.acceleration_m_s2) > _MOST_THRUST_M_S2:
            raise ValueError(f"acceleration_m_s2 must be at most {_MOST_THRUST_M_S2} in size")
        return self


class TargetTable(Table):
    orbit: FileOrUrl | None = None
    id: str | int | None = None
    model: Annotated[Literal["perturbed", "integrated", "sgp4"], ANY_CASE] = "perturbed"
    interpolation: Annotated[Literal["chebyshev", "kriging"], ANY_CASE] = "chebyshev"
    interpolation_order: int | None = Field(default=None, ge=4, le=20)
    extrapolate_s: float = Field(default=0.0, ge=0, le=3600)
    mean_motion_rev_day: float | None = Field(default=None, gt=0.05, lt=18)
    state: StateTable | None = None
    thrust: list[ThrustTable] = Field(default=[], max_length=_MOST_ARCS)

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.orbit and self.state:
            raise ValueError("has both orbit and [target.state]; keep one")
        if self.thrust and not self.state:
            raise ValueError("has [[target.thrust]] arcs, which need a [target.state]")
        return self


class ScheduleTable(TargetTable):
    name: str | None = Field(default=None, min_length=1, max_length=80)
    priority: int = Field(default=0, ge=-1000, le=1000)
    sunlit_only: bool = False
    min_top_el_deg: float | None = Field(default=None, ge=0, le=90)

    @property
    def label(self) -> str:
        """What the operator calls it. It is known before any orbit is read, and outlasts every change of one."""
        file_name = Path(str(self.orbit)).stem if self.orbit else "target"
        return one_line(str(self.name or self.id or (self.state.name if self.state else file_name)))


class ForcesTable(Table):
    degree: int = Field(default=70, ge=0, le=180)
    gravity_file: FilePath | None = None
    jpl_kernel: FilePath | None = None
    sun: bool = True
    moon: bool = True
    radiation: bool = True
    drag: bool = True
    tides: bool = True
    relativity: bool = True
    thrust: bool = True

    @model_validator(mode="after")
    def _the_field_has_that_degree(self) -> Self:
        if self.degree > 70 and self.gravity_file is None:
            raise ValueError("degree can be more than 70 only with a gravity_file")
        return self


class MountTable(Table):
    driver: str = "line"
    port: str | None = None
    baud: int = Field(default=115_200, ge=300, le=12_000_000)
    latency_s: float = Field(default=0.0, ge=0, le=2)
    angle_noise_arcsec: float = Field(default=1.0, gt=0, le=3600)
    range_noise_m: float = Field(default=1.0, gt=0, le=10_000)
    pointing_error_arcsec: float = Field(default=3.0, ge=0, le=7200)
    pointing_model: FilePath | None = None
    options: dict[str, Any] = Field(default={}, repr=False)  # The driver's own. They may hold a password.


class LatencyTable(Table):
    encoder_s: float = Field(default=0.0, ge=0, le=2)
    tracker_s: float = Field(default=0.0, ge=0, le=2)
    command_s: float = Field(default=0.0, ge=0, le=2)


class CameraTable(Table):
    field_arcmin: float | None = Field(default=None, ge=0.05, le=1200)
    endpoint: Endpoint | None = None
    lock_from: Annotated[Literal["camera", "mount"], ANY_CASE] = "camera"
    scale_arcsec_px: float | None = Field(default=None, ge=0.0001, le=3600)
    flip: bool = False
    rotation_deg: float = Field(default=0.0, ge=-360, le=360)
    rotation_per_az: int = Field(default=0, ge=-1, le=1)
    rotation_per_el: int = Field(default=0, ge=-1, le=1)

    @property
    def gives_lock(self) -> bool:
        return self.endpoint is not None and self.lock_from == "camera"


class SearchTable(Table):
    enabled: bool = False
    dwell_s: float = Field(default=0.3, ge=0.02, le=30)


class LaserTable(Table):
    publish: bool = False
    wavelength_nm: float = Field(default=532.0, ge=300, le=2200)
    troposphere: bool | None = None


class GuidanceTable(Table):
    rate_hz: float = Field(default=100.0, ge=1, le=2000)
    predictor: Annotated[Literal["seeded", "harmonic", "linear"], ANY_CASE] = "seeded"
    lead_s: float = Field(default=0.02, ge=0, le=2)
    expiry_s: float = Field(default=0.25, ge=0.01, le=5)


class AtmosphereTable(Table):
    refraction: bool = True
    pressure_hpa: float | None = Field(default=None, ge=250, le=1100)
    temperature_c: float = Field(default=10.0, ge=-90, le=60)
    humidity_percent: float = Field(default=50.0, ge=0, le=100)
    wavelength_nm: float = Field(default=550.0, ge=300, le=15_000)


class LimitsTable(Table):
    sun_keepout_deg: float = Field(default=20.0, ge=0, le=80)
    el_min_deg: float = Field(default=10.0, ge=-10, lt=90)
    el_max_deg: float = Field(default=90.0, gt=0, le=90)
    az_min_deg: float | None = Field(default=None, ge=-1080, le=1080)
    az_max_deg: float | None = Field(default=None, ge=-1080, le=1080)
    az_rate_deg_s: float = Field(default=10.0, ge=0.01, le=360)
    el_rate_deg_s: float = Field(default=5.0, ge=0.01, le=360)
    az_accel_deg_s2: float = Field(default=5.0, ge=0.01, le=3600)
    el_accel_deg_s2: float = Field(default=3.0, ge=0.01, le=3600)
    following_error_deg: float = Field(default=3.0, ge=0, le=90)
    horizon_deg: HorizonMask | None = None

    @model_validator(mode="after")
    def _ranges_are_not_empty(self) -> Self:
        if self.el_min_deg >= self.el_max_deg:
            raise ValueError("el_min_deg must be less than el_max_deg")
        if (self.az_min_deg is None) != (self.az_max_deg is None):
            raise ValueError("give both az_min_deg and az_max_deg, or neither if the axis turns freely")
        if self.az_min_deg is not None and self.az_max_deg is not None and self.az_min_deg >= self.az_max_deg:
            raise ValueError("az_min_deg must be less than az_max_deg")
        return self


class ParkTable(Table):
    az_deg: float = Field(ge=-1080, le=1080)
    el_deg: float = Field(ge=-10, le=90)


class ZmqTable(Table):
    publish: Endpoint = "tcp://127.0.0.1:5556"
    control: Endpoint = "tcp://127.0.0.1:5557"
    secret_key: FilePath | None = None
    allowed_keys: FilePath | None = None
    encrypt_publish: bool = False

    @model_validator(mode="after")
    def _endpoints_differ(self) -> Self:
        if self.publish == self.control:
            raise ValueError("publish and control must differ")
        return self

    @model_validator(mode="after")
    def _has_the_keys_it_needs(self) -> Self:
        if self.secret_key and self.allowed_keys:
            return self
        needs = "needs both secret_key and allowed_keys; `blindtrack keygen` makes keys"
        if not is_local(self.control):
            raise ValueError(f"control can be reached from other machines, so it {needs}")
        if self.encrypt_publish:
            raise ValueError(f"encrypt_publish {needs}")
        if self.secret_key or self.allowed_keys:
            raise ValueError(f"encryption {needs}")
        return self


class StorageTable(Table):
    directory: FilePath = Path("state")
    record: bool = True
    keep_days: float | None = Field(default=None, gt=0, le=36_500)
    max_gib: float | None = Field(default=None, gt=0, le=1_000_000)


class FitTable(Table):
    enabled: bool = False
    days: float = Field(default=3.0, ge=0.1, le=30)


class Config(Table):
    site: SiteTable
    target: TargetTable = TargetTable()
    schedule: list[ScheduleTable] = Field(default=[], max_length=_MOST_ENTRIES)
    forces: ForcesTable = ForcesTable()
    mount: MountTable = MountTable()
    latency: LatencyTable = LatencyTable()
    camera: CameraTable = CameraTable()
    search: SearchTable = SearchTable()
    laser: LaserTable = LaserTable()
    guidance: GuidanceTable = GuidanceTable()
    atmosphere: AtmosphereTable = AtmosphereTable()
    limits: LimitsTable = LimitsTable()
    park: ParkTable | None = None
    fit: FitTable = FitTable()
    zmq: ZmqTable = ZmqTable()
    storage: StorageTable = Field(default={})  # type: ignore[assignment]  # Validated, so its path is resolved.

    def entries(self) -> dict[str, ScheduleTable]:
        """What the daemon follows, by name: the schedule, or else [target] alone."""
        entries = self.schedule or [ScheduleTable.model_construct(**dict(self.target))]
        shared = {"orbit": self.target.orbit}
        return {one.label: one if one.orbit or one.state else one.model_copy(update=shared) for one in entries}

    def for_entry(self, entry: ScheduleTable) -> "Config":
        """The same station, with this as its only target."""
        target = TargetTable.model_construct(**{key: getattr(entry, key) for key in TargetTable.model_fields})
        return self.model_copy(update={"target": target, "schedule": []})

    @model_validator(mode="after")
    def _entries_are_whole_and_distinct(self) -> Self:
        for number, entry in enumerate(self.schedule, 1):
            if not (entry.orbit or entry.state or (entry.id is not None and self.target.orbit)):
                raise ValueError(f"[[schedule]] entry {number} needs an orbit, a state, or an id and a [target] orbit")
        for name, count in Counter(entry.label.casefold() for entry in self.schedule).items():
            if count > 1:
                raise ValueError(f"{count} [[schedule]] entries are called {quoted(name)}; give each its own name")
        return self

    @model_validator(mode="after")
    def _predictor_has_what_it_needs(self) -> Self:
        if self.schedule:
            return self
        if "target" not in self.model_fields_set:
            raise ValueError("[target] is missing, and there is no [[schedule]]")
        if self.target.orbit is None and self.target.state is None and self.guidance.predictor == "seeded":
            raise ValueError('[target] orbit is missing; the "seeded" predictor needs it, or a [target.state]')
        return self

    @model_validator(mode="after")
    def _search_has_what_it_needs(self) -> Self:
        if self.search.enabled and (self.camera.field_arcmin is None or self.guidance.predictor != "seeded"):
            raise ValueError('[search] enabled needs [camera] field_arcmin, and the "seeded" predictor')
        return self

    @model_validator(mode="after")
    def _fit_has_recordings(self) -> Self:
        if self.fit.enabled and not self.storage.record:
            raise ValueError("[fit] enabled needs [storage] record")
        return self

    @model_validator(mode="after")
    def _camera_has_a_safe_socket(self) -> Self:
        endpoint = self.camera.endpoint
        if endpoint in (self.zmq.publish, self.zmq.control):
            raise ValueError("[camera] endpoint must differ from [zmq] publish and control")
        if endpoint and not is_local(endpoint) and not self.zmq.secret_key:
            raise ValueError(
                "[camera] endpoint can be reached from other machines, so it needs [zmq] secret_key and allowed_keys; "
                "`blindtrack keygen` makes keys"
            )
        return self

    @model_validator(mode="after")
    def _park_is_within_the_limits(self) -> Self:
        park, limits = self.park, self.limits
        if park and not limits.el_min_deg <= park.el_deg <= limits.el_max_deg:
            raise ValueError("[park] el_deg must be from [limits] el_min_deg to el_max_deg")
        low_deg, high_deg = limits.az_min_deg, limits.az_max_deg
        if park and low_deg is not None and high_deg is not None and not low_deg <= park.az_deg <= high_deg:
            raise ValueError("[park] az_deg must be from [limits] az_min_deg to az_max_deg")
        return self
