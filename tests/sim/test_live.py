from types import SimpleNamespace

from blindtrack.formats.times import parse_time
from blindtrack.sim.live import Conditions, LiveSimulator
from blindtrack.sim.sky import CLEAR
from blindtrack.sim.truth import OrbitFault
from tests.support.simulation import CULMINATION_UNIX_S, station


def test_clouds_wait_for_a_lock_and_the_next_pass_follows():
    config, target, _ = station()

    def serve(mount, clock):
        yield (unlocked := mount.sample(clock()))
        assert mount.clouds is CLEAR
        yield unlocked._replace(lock=True)
        assert [mount.clouds.cover(clock() + after_s) for after_s in (39, 41, 61)] == [False, True, False]
        yield unlocked._replace(unix_s=mount.track.stop_unix_s + 0.02)
        assert mount.clouds is CLEAR
        rises_unix_s.append(mount.track.start_unix_s)

    rises_unix_s = []
    conditions = Conditions(field_arcmin=10, cloud_s=20, clear_s=40, fault=OrbitFault(), seed=0)
    LiveSimulator(config, target, conditions, lambda: CULMINATION_UNIX_S).run(SimpleNamespace(serve=serve))
    # Skyfield's time, without the refraction that brings so low a pass forward.
    assert -15 < rises_unix_s[0] - parse_time("2013-12-23T11:50:07Z") < 0
