"""Every configuration key, with its default and its limits."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo, model_validator


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / path.expanduser()


FilePath = Annotated[Path, Field(strict=False), AfterValidator(_beside_the_file)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False, validate_default=True)


class SiteTable(Table):
    latitude_deg: float = Field(ge=-90, le=90)
    longitude_deg: float = Field(ge=-180, le=360)
    height_m: float = Field(default=0.0, ge=-500, le=9000)


class TargetTable(Table):
    orbit: FilePath | None = None
    id: str | int | None = None
    model: Literal["perturbed", "sgp4"] = "perturbed"
    mean_motion_rev_day: float | None = Field(default=None, gt=0.05, lt=18)


class MountTable(Table):
    driver: str = "line"
    port: str | None = None
    baud: int = Field(default=115_200, ge=300, le=12_000_000)
    latency_s: float = Field(default=0.0, ge=0, le=2)
    angle_noise_arcsec: float = Field(default=1.0, gt=0, le=3600)
    range_noise_m: float = Field(default=1.0, gt=0, le=10_000)
    pointing_error_arcsec: float = Field(default=3.0, ge=0, le=7200)


class GuidanceTable(Table):
    rate_hz: float = Field(default=100.0, ge=1, le=2000)
    predictor: Literal["seeded", "harmonic", "linear"] = "seeded"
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

    @model_validator(mode="after")
    def _ranges_are_not_empty(self) -> Self:
        if self.el_min_deg >= self.el_max_deg:
            raise ValueError("el_min_deg must be less than el_max_deg")
        if (self.az_min_deg is None) != (self.az_max_deg is None):
            raise ValueError("give both az_min_deg and az_max_deg, or neither if the axis turns freely")
        if self.az_min_deg is not None and self.az_max_deg is not None and self.az_min_deg >= self.az_max_deg:
            raise ValueError("az_min_deg must be less than az_max_deg")
        return self


class ZmqTable(Table):
    publish: str = "tcp://127.0.0.1:5556"
    control: str = "tcp://127.0.0.1:5557"


class StorageTable(Table):
    directory: FilePath = Path("state")


class Config(Table):
    site: SiteTable
    target: TargetTable
    mount: MountTable = MountTable()
    guidance: GuidanceTable = GuidanceTable()
    atmosphere: AtmosphereTable = AtmosphereTable()
    limits: LimitsTable = LimitsTable()
    zmq: ZmqTable = ZmqTable()
    storage: StorageTable = Field(default={})  # type: ignore[assignment]  # Validated, so its path is resolved.

    @model_validator(mode="after")
    def _predictor_has_what_it_needs(self) -> Self:
        if self.target.orbit is None and self.guidance.predictor == "seeded":
            raise ValueError('[target] orbit is missing; only the "harmonic" and "linear" predictors work without one')
        return self
