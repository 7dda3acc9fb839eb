import json

import numpy as np
import pytest

from blindtrack.config.reading import load_config
from blindtrack.service.sky_view import backdrop_of
from tests.support.station import SimulatedStation, Sky, write_config


def test_the_sky_comes_once_a_second_with_the_next_pass(tmp_path):
    sky = Sky(write_config(tmp_path, rate_hz=5))
    rig = SimulatedStation(sky, sky.rise_s - 600)
    rig.run_until(rig.now_s + 5)
    assert np.diff([message["t"] for message in rig.heard["sky"]][1:]) == pytest.approx(1)
    message = json.loads(json.dumps(rig.heard["sky"][-1], allow_nan=False))
    times_s, *angles_deg = np.transpose(
        [[point[key] for key in ("t", "az_deg", "el_deg")] for point in message["path"]]
    )
    assert times_s == pytest.approx(np.linspace(sky.rise_s, sky.set_s, 100), abs=0.1, rel=0)
    assert np.transpose(angles_deg) == pytest.approx(np.array([one[1:3] for one in sky.samples(times_s)]), abs=0.002)
    assert (message["el_min_deg"], message["az_min_deg"], message["horizon_deg"]) == (10, None, [])
    assert message["site"]["height_m"] == 190


def test_a_thinned_horizon_keeps_a_mast(tmp_path):
    path, mask = write_config(tmp_path), [[tenth / 10, 50 if tenth == 1234 else 12] for tenth in range(3600)]
    path.write_text(path.read_text().replace("limits = {", f"limits = {{horizon_deg = {mask}, "))
    thinned = backdrop_of(load_config(path))["horizon_deg"]
    assert len(thinned) == 360 and thinned[123] == (123.4, 50)
