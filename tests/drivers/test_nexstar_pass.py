"""The daemon, a NexStar and a separate camera, in real time."""

import json
import time

import numpy as np
import zmq

from blindtrack.sim.station import passes
from blindtrack.sim.truth import OrbitFault, true_track
from blindtrack.sky.timescales import unix_from_tai
from tests.support.nexstar_sim import NexStarSimulator
from tests.support.station import Sky, running_daemon, subscribed, write_config

FRAME_S = 0.05
FIELD_ARCSEC = 300
SETTLE_S, LOCKED_S, CLOUD_S, RECOVERY_S = 4, 10, 30, 3


def test_it_autotracks_coasts_through_a_cloud_and_recovers(tmp_path):
    config_path = write_config(tmp_path, mount='driver = "nexstar", port = "{folder}/mount", angle_noise_arcsec = 3')
    camera_table = f'camera = {{endpoint = "ipc://{tmp_path}/camera", field_arcmin = 10}}'
    config_path.write_text(config_path.read_text() + camera_table)
    sky, noise = Sky(config_path), np.random.default_rng(1)
    site = sky.settings.site
    # Any nearer the zenith, and azimuth would outrun the mount.
    high = next(found for found in passes(sky.target, site, 10, sky.rise_s) if 45 < np.degrees(found.top_el_rad) < 75)
    start_s = unix_from_tai(high.culmination_tai_s) - 30
    truth = true_track(sky.target, site, start_s, start_s + 400, OrbitFault(along_m=600), seed=1)
    assert truth.miss(start_s + 30, *sky.samples([start_s + 30])[0][1:3]).arcsec > 60  # The orbit alone would not do.
    offset_s = start_s - time.time()
    frames, mode, locked_s = [], None, np.inf
    with (
        NexStarSimulator(tmp_path / "mount", *truth.az_el_deg(start_s + 5)) as mount,
        running_daemon(config_path, offset_s) as daemon,
        subscribed(sky.config.zmq.publish) as feed,
        zmq.Context() as context,
        context.socket(zmq.PUB) as camera,
    ):
        camera.linger = 0
        camera.connect(f"ipc://{tmp_path}/camera")
        deadline_s = time.time() + 20
        while (since_s := time.time() - locked_s) < LOCKED_S + CLOUD_S + RECOVERY_S:
            assert locked_s < np.inf or time.time() < deadline_s, frames[-1]
            time.sleep(FRAME_S)
            now_s = time.time()
            miss = truth.miss(now_s + offset_s, *mount.angles_deg(now_s))
            picture = {"t": now_s + offset_s, "lock": False}
            if miss.arcsec < FIELD_ARCSEC and not LOCKED_S < since_s < LOCKED_S + CLOUD_S:
                az_arcsec, el_arcsec = noise.normal(miss[1:3], 1.0)
                picture |= {"lock": True, "miss_az_arcsec": az_arcsec, "miss_el_arcsec": el_arcsec}
            camera.send_string(f"picture {json.dumps(picture)}")
            while feed.poll(0):
                topic, _, body = feed.recv_string().partition(" ")
                mode = json.loads(body)["mode"] if topic == "status" else mode
            if mode == "autotrack":
                locked_s = min(locked_s, now_s)
            frames.append((since_s, mode, miss.arcsec))
        daemon.terminate()
        assert daemon.wait(20) == 0
        assert not mount.moving

    def between(first_s, last_s):
        modes, errors_arcsec = zip(*(frame[1:] for frame in frames if first_s < frame[0] < last_s), strict=True)
        return set(modes), np.array(errors_arcsec)

    clear_s = LOCKED_S + CLOUD_S
    for name, span in {"locked": (SETTLE_S, LOCKED_S), "cloud": (LOCKED_S, clear_s), "after": (clear_s, 99)}.items():
        errors_arcsec = between(*span)[1]
        print(f"{name}: {np.sqrt(np.mean(errors_arcsec**2)):.1f}″ RMS, {errors_arcsec.max():.1f}″ at worst")
    assert "autotrack" in between(SETTLE_S, LOCKED_S)[0]
    assert between(LOCKED_S + 2, clear_s)[0] == {"blind"}
    assert "autotrack" in between(clear_s, np.inf)[0]
    assert between(SETTLE_S, np.inf)[1].max() < 30
