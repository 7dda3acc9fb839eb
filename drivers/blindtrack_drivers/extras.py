"""A driver's own keys, under `[mount.options]`."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from blindtrack_drivers.protocol import OptionsError


class Extras(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)

    @classmethod
    def read(cls, extra: Mapping[str, Any]) -> Self:
        try:
            return cls.model_validate(dict(extra))
        except ValidationError as error:
            first = error.errors()[0]
            unknown = first["type"] == "extra_forbidden"
            cause = f"unknown key; this driver takes {', '.join(cls.model_fields)}" if unknown else first["msg"]
            raise OptionsError(f"[mount.options] {str(first['loc'][0])[:80]!a}: {cause}") from None
