"""satkit, set up to work offline, as an independent propagator."""

import atexit
import os
import shutil
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import satkit_data
from astropy_iers_data import IERS_A_FILE

from blindtrack.sky.timescales import unix_from_tai

SUNLIGHT_RATIO = 1361 / 1367  # satkit takes the older solar constant.


@cache
def load_satkit():
    folder = Path(tempfile.mkdtemp(prefix="satkit-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    for source in (Path(satkit_data.__file__).parent / "data").iterdir():
        (folder / source.name).symlink_to(source)
    (folder / "finals2000A.all").symlink_to(IERS_A_FILE)
    os.environ.update(SATKIT_DATA=str(folder), SATKIT_OFFLINE="1")
    import satkit

    return satkit


def satkit_states_gcrf(forces, epoch_tai_s, state_gcrf, tai_s, tolerance=1e-12):
    """The same forces, except that satkit's atmosphere is NRLMSISE-00."""
    satkit = load_satkit()
    settings = satkit.propsettings(
        abs_error=tolerance,
        rel_error=tolerance,
        gravity_degree=len(forces.gravity.terms) - 1,
        gravity_model=satkit.gravmodel.jgm3,
        use_spaceweather=False,
        use_sun_gravity=forces.sun,
        use_moon_gravity=forces.moon,
        tide_model=satkit.tidemodel.solid_step1 if forces.tides else satkit.tidemodel.none,
        use_relativistic_correction=forces.relativity,
    )

    def time_of(time_s):
        return satkit.time.from_unixtime(unix_from_tai(float(time_s)))

    arcs = [
        satkit.thrust.constant(
            list(arc.acceleration_m_s2), time_of(arc.start_tai_s), time_of(arc.stop_tai_s), frame=satkit.frame.RTN
        )
        for arc in forces.thrust
    ]
    body = satkit.satproperties(
        cdaoverm=forces.drag_m2_kg, craoverm=forces.radiation_m2_kg * SUNLIGHT_RATIO, thrusts=arcs
    )
    epoch, *times = map(time_of, (epoch_tai_s, *tai_s))
    result = satkit.propagate(state_gcrf, epoch, times[-1], propsettings=settings, satproperties=body)
    return np.array([result.interp(time) for time in times])
