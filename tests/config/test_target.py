import re

import numpy as np
import pytest

from blindtrack.config.explanation import explain
from blindtrack.config.reading import load_config
from blindtrack.config.target import load_target, orbit_options
from blindtrack.errors import InputError
from blindtrack.formats.times import parse_time
from tests.support.cosmos import MINIMAL, ROOT, SITE, write_station
from tests.support.orbits import JPL_KERNEL

STATE = SITE + re.search(r"(?s)```toml\n(\[target.state\].*?)```", (ROOT / "docs/orbit-models.md").read_text())[1]
ARC = STATE[STATE.index("[[target.thrust]]") :]


def loaded(folder, text):
    config = load_config(write_station(folder, text))
    return config, load_target(config)


def test_the_manuals_state_is_explained(tmp_path):
    topics, caveats = explain(*loaded(tmp_path, STATE), parse_time("2024-02-19T10:00"))
    assert "state of 2024-02-18T22:00:00Z, 0.5 days old" in topics["Target"]
    assert "thrust of 1.2 m/s" in topics["Target"][3]
    assert "peaks at" in topics["Next pass"][1]
    assert not caveats


@pytest.mark.parametrize("epoch", ["2024-02-19T06:00:00+08:00", "2024-02-18 22:00:00", '"18 Feb 2024 22:00"'])
def test_an_epoch_may_be_spelt_in_many_ways(tmp_path, epoch):
    config, _ = loaded(tmp_path, STATE.replace("2024-02-18T22:00:00Z", epoch))
    assert config.target.state.epoch == 1_708_293_600


def test_a_choice_may_be_in_capitals(tmp_path):
    assert loaded(tmp_path, STATE.replace("gcrf", "GCRF"))[0].target.state.frame == "gcrf"


@pytest.mark.parametrize("force", ["sun", "moon", "radiation", "drag", "tides", "relativity", "thrust"])
def test_each_switch_reaches_the_orbit(tmp_path, force):
    tai_s = np.array([parse_time("2024-02-19T03:00")])
    on_m, off_m = (
        loaded(tmp_path, f"{STATE}[forces]\ndegree = 4\n{force} = {on}")[1].positions_itrf_m(tai_s)
        for on in ("true", "false")
    )
    assert np.linalg.norm(on_m - off_m) > 0.05


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (STATE.replace("frame", "frames"), "line 8: unknown key frames in [target.state] (did you mean frame?)"),
        (STATE.replace("[target.state]", "[state]"), "unknown table [state] (did you mean [target.state]?)"),
        (STATE.replace("6878137, 0,", "6878137,"), "line 9: [target.state] position_m must be three numbers"),
        (STATE.replace("6878137", "6878.137"), "is it in metres?"),
        (STATE.replace("4729, 5966", "4.729, 5.966"), "in metres a second?"),
        (STATE.replace("5966", "15966"), "escapes from the Earth"),
        (STATE.replace("T22:00:00Z", ""), "line 7: [target.state] epoch must be a date and a time"),
        (STATE + ARC.replace("= 120", "= -1"), "line 20: [target.thrust] duration_s must be at least"),
        (STATE.replace("[[target.thrust]]", "[target.thrust]"), "double brackets"),
        (STATE + '[target]\norbit = "target.tle"', "both orbit and [target.state]"),
        (MINIMAL + ARC, "need a [target.state]"),
        (MINIMAL + "[forces]\ndegree = 90", "only with a gravity_file"),
        (MINIMAL + '[forces]\ngravity_file = "target.tle"', "not an ICGEM"),
        (MINIMAL + '[zmq]\npublish = "localhost:5556"', 'line 9: [zmq] publish must be "tcp://ADDRESS:PORT"'),
        (MINIMAL + '[zmq]\ncontrol = "tcp://127.0.0.1:70000"', "a port from 1 to 65535"),
        (MINIMAL + '[zmq]\ncontrol = "tcp://127.0.0.1:5556"', "must differ"),
    ],
    ids=range(16),
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        loaded(tmp_path, text)


def test_a_kernel_that_has_run_out_is_warned_of(tmp_path):
    text = MINIMAL.replace("sgp4", "perturbed") + f'[forces]\njpl_kernel = "{JPL_KERNEL}"'
    assert "does not cover 2013-12-24" in explain(*loaded(tmp_path, text), parse_time("2013-12-24T09:00"))[1][0]


def test_a_table_is_explained_with_its_span(tmp_path, data):
    keys = 'interpolation = "kriging"\ninterpolation_order = 10\nextrapolate_s = 60'
    config, target = loaded(tmp_path, f'{SITE}[target]\norbit = "{data}/cpf/lageos1_cpf_180613_16401.hts"\n{keys}')
    assert orbit_options(config).interpolation == ("kriging", 10, 60)
    topics, _ = explain(config, target, parse_time("2018-06-12"))
    assert "usable from 2018-06-1" in topics["Target"][1]
    assert "peaks at" in topics["Next pass"][1]
    assert "covers none" in explain(config, target, parse_time("2019-01-01"))[1][0]
