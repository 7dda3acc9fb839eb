"""Tables of a Keplerian orbit, which is known exactly between the samples, and the files that would hold them."""

from datetime import UTC, datetime

import numpy as np

from blindtrack.sky.frames import inertial_to_itrf, rotate
from blindtrack.units import EARTH_GM_M3_S2, EARTH_RADIUS_M
from tests.support.orbits import EPOCH_TAI_S


def kepler_itrf_m(tai_s, perigee_km=800, apogee_km=900):
    """At perigee at the epoch."""
    axis_m = EARTH_RADIUS_M + 500 * (perigee_km + apogee_km)
    eccentricity, elapsed_s = 500 * (apogee_km - perigee_km) / axis_m, tai_s - EPOCH_TAI_S
    anomaly = mean = np.sqrt(EARTH_GM_M3_S2 / axis_m**3) * elapsed_s
    for _ in range(120):
        anomaly = mean + eccentricity * np.sin(anomaly)
    x, y = np.cos(anomaly) - eccentricity, np.sqrt(1 - eccentricity**2) * np.sin(anomaly)
    return rotate(inertial_to_itrf(elapsed_s), axis_m * np.stack([x, 0.6 * y, 0.8 * y], axis=1))


def sp3_text(tai_s, scale="GPS", tai_ahead_s=19, names=("L39",)):
    lines = [f"#dP2018 12 26  0  0  0.00000000 {len(tai_s):7} ORBIT ITRF  FIT TEST", f"%c L  cc {scale} ccc cccc"]
    for time_s, (x, y, z) in zip(tai_s, kepler_itrf_m(tai_s) / 1e3, strict=True):
        lines.append(f"*  {datetime.fromtimestamp(time_s - tai_ahead_s, UTC):%Y %m %d %H %M %S}.00000000")
        lines += [f"P{name}{x:14.6f}{y:14.6f}{z:14.6f} 999999.999999" for name in names]
    return "\n".join([*lines, "EOF\n"])


def cpf_text(tags_unix_s, positions_m, frame=0, name="testsat", number=41240):
    lines = [
        f"H1 CPF 2 TST 2018 12 26 0 360 1 {name}",
        f"H2 1600201 4379 {number} 2018 12 26 0 0 0 2018 12 27 0 0 0 60 1 1 {frame} 0 0 1",
        "H9",
    ]
    for tag_s, (x, y, z) in zip(tags_unix_s, positions_m, strict=True):
        lines.append(f"10 0 {40587 + tag_s // 86400:.0f} {tag_s % 86400:.5f} 0 {x:.3f} {y:.3f} {z:.3f}")
    return "\n".join([*lines, "99\n"])
