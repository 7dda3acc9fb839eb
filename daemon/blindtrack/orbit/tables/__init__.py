"""Published tables of numbers. Each file names its source."""

from importlib.resources import files

import numpy as np

from blindtrack.units import Array


def read_rows(name: str) -> list[Array]:
    lines = files(__name__).joinpath(name).read_text(encoding="ascii").splitlines()
    return [np.array(line.split(), dtype=float) for line in lines if not line.startswith("#")]
