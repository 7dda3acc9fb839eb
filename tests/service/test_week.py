from benchmarks.week import simulate


def test_hours_of_faults_leave_none_behind_and_every_recording_readable(tmp_path):
    outcome = simulate(tmp_path, hours=3)
    assert outcome.named >= {"port_down", "mount_silent", "paused", "clock_stepped", "guidance_failed"}
    assert outcome.named >= {"state_not_saved", "reload_failed", "orbit_unreadable"}
    assert "not_following" not in outcome.named
    assert outcome.injected["kill"] > 0
    assert outcome.left_over == {}
    assert outcome.locked_recordings > 0
