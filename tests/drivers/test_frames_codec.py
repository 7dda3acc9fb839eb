import calendar
import random
import struct
from collections import Counter

import pytest

from blindtrack_drivers import Demand, Sample
from blindtrack_drivers.frames_checksums import CHECKSUMS
from blindtrack_drivers.frames_codec import Decoder, demand_values, encode
from blindtrack_drivers.frames_fields import Field
from blindtrack_drivers.frames_layout import Description, Layout, SampleLayout
from blindtrack_drivers.readings import plausible
from tests.support.frames_mount import OPTIONS, read_demand, sample_frame, sealed

NOW_S = 1.8e9
NEW_YEAR_S = calendar.timegm((2029, 1, 1, 0, 0, 0))
# Of "123456789". The CRCs' are from Greg Cook's CRC RevEng catalogue; the digits add up to 0x1DD.
CHECK_VALUES = {
    "sum-8": 0xDD,
    "sum-16": 0x1DD,
    "negated-sum-8": 0x23,
    "inverted-sum-8": 0x22,
    "xor-8": 0x31,
    "crc-8/smbus": 0xF4,
    "crc-8/maxim-dow": 0xA1,
    "crc-8/sae-j1850": 0x4B,
    "crc-16/ibm-3740": 0x29B1,
    "crc-16/xmodem": 0x31C3,
    "crc-16/kermit": 0x2189,
    "crc-16/ibm-sdlc": 0x906E,
    "crc-16/modbus": 0x4B37,
    "crc-16/arc": 0xBB3D,
    "crc-32/iso-hdlc": 0xCBF43926,
    "crc-32/mpeg-2": 0x0376E6E7,
    "crc-32/iscsi": 0xE3069283,
}
DOUBLE = {"width": 8, "encoding": "float"}
SIMONS_RECORD = [
    {"name": "day_of_year", "width": 4, "encoding": "signed"},
    *({"name": name} | DOUBLE for name in ("seconds_of_day", "az_deg", "el_deg")),
    {"name": "padding", "width": 72},
]


def decoder(layout=OPTIONS["sample"], order="little"):
    dropped = Counter()
    return Decoder(SampleLayout.model_validate(layout), order, dropped), dropped


def test_checksums_have_their_published_check_values():
    assert {name: checksum.of(b"123456789") for name, checksum in CHECKSUMS.items()} == CHECK_VALUES


@pytest.mark.parametrize(
    ("field", "value", "wire"),
    [
        ({"width": 3, "encoding": "signed"}, -2, "FE FF FF"),
        ({"width": 2, "byte_order": "big", "scale": -0.5, "offset": 200}, 71, "01 02"),
        ({"width": 4, "encoding": "float"}, 1.5, "00 00 C0 3F"),
        ({"width": 3, "encoding": "bcd", "scale": 0.01}, 123.45, "01 23 45"),
        ({"width": 2, "encoding": "bcd", "byte_order": "little"}, 1234, "34 12"),
        ({"width": 3, "encoding": "digits"}, 42, "00 04 02"),
        ({"width": 3, "encoding": "ascii"}, 42, "30 34 32"),
        ({"width": 4, "encoding": "signed-ascii"}, -42, "2D 30 34 32"),
    ],
)
def test_an_encoding_reads_and_writes_and_refuses_what_does_not_fit(field, value, wire):
    field = Field(name="el_deg", **field)
    assert field.write(value, "little") == bytes.fromhex(wire)
    assert field.read(bytes.fromhex(wire), "little") == pytest.approx(value)
    low, high = field.span
    for beyond in (low - abs(field.step) - abs(low) * 1e-9, high + abs(field.step) + abs(high) * 1e-9, float("nan")):
        with pytest.raises(ValueError, match="cannot hold"):
            field.write(beyond, "little")


@pytest.mark.parametrize("field", [{}, {"encoding": "signed"}, {"offset": -90}])
def test_a_wrapped_azimuth_always_fits_and_points_the_same_way(field):
    field = Field(name="az_deg", width=2, full_scale=360, wrap=True, **field)
    for az_deg in (quarter * 90 + nudge for quarter in range(-9, 9) for nudge in (-0.004, -1e-14, 0, 0.004)):
        back_deg = field.read(field.write(az_deg, "big"), "big")
        assert abs((back_deg - az_deg + 180) % 360 - 180) <= field.step / 2


def test_the_examples_frames_match_those_packed_by_hand():
    demand = Demand(NOW_S + 0.02, NOW_S + 0.25, -10.0, -5.0, -1.5, 0.25)
    frame = encode(Description.model_validate(OPTIONS).demand, "little", 257, demand_values(demand, NOW_S))
    assert frame == sealed(b"\x02\x01" + frame[4:-2])
    assert read_demand(frame[2:-2]) == pytest.approx((28800.02, 350, -5, -1.5, 0.25, 0.25), abs=2e-5)
    wire = sample_frame(0, NOW_S, 270, -45, 812345.5, (1.5, -2.5)) + sample_frame(1, NOW_S, 90, 45)
    assert decoder()[0].feed(wire, NOW_S)[0] == [
        Sample(NOW_S, 270, -45, 812345.5, True, 1.5, -2.5),
        Sample(NOW_S, 90, 45),
    ]


def test_celestron_aux_frames_have_their_negated_sum():
    layout = {
        "sync": "3B",
        "fields": [{"constant": "03 20 10 01"}],
        "checksum": {"algorithm": "negated-sum-8", "start": 1},
    }
    assert encode(Layout.model_validate(layout), "big", 0, {}) == bytes.fromhex("3B 03 20 10 01 CC")


@pytest.mark.parametrize("layout", [{"fields": SIMONS_RECORD}, {"record": SIMONS_RECORD, "records": 10}])
def test_simons_observatory_records_are_found_by_their_time_across_a_leap_years_end(layout):
    stamps = [(366, 86399.5 + n / 10) for n in range(5)] + [(1, n / 10) for n in range(5)]
    wire = b"".join(struct.pack("<i12d", *stamp, 180.5, 60.25, *range(9)) for stamp in stamps)
    samples, _ = decoder(layout)[0].feed(wire[-37:] + wire, NEW_YEAR_S)
    assert samples == [Sample(pytest.approx(NEW_YEAR_S + n / 10, abs=1e-6), 180.5, 60.25) for n in range(-5, 5)]


def test_hours_minutes_and_seconds_add_up():
    clock = [{"name": "seconds_of_day", "width": 1, "encoding": "bcd", "scale": scale} for scale in (3600, 60, 1)]
    reader, dropped = decoder({"fields": [*clock, {"name": "az_deg", "width": 1}, {"name": "el_deg", "width": 1}]})
    assert reader.feed(bytes.fromhex("235959 01 02 23595A 01 02"), NEW_YEAR_S)[0] == [Sample(NEW_YEAR_S - 1, 1, 2)]
    assert dropped == {"malformed": 1}


@pytest.mark.parametrize("chunk", [1, 7, 512])
def test_drops_are_counted_by_cause_however_the_stream_is_cut(chunk):
    reader, dropped = decoder()
    wire = b"".join(
        [
            b"static",
            sample_frame(0, NOW_S, 0, 45),
            sample_frame(1, NOW_S, 45, 45)[:11],
            sample_frame(2, NOW_S, 90, 45) * 2,
            sample_frame(3, NOW_S, 0, 45, valid=False),
            sample_frame(4, NOW_S, 180, 45),
            sample_frame(5, NOW_S - 60, 0, 45),
            sample_frame(6, NOW_S, 0, 135),
            sealed(b"\x09" + bytes(20)),
        ]
    )
    samples = [each for at in range(0, len(wire), chunk) for each in reader.feed(wire[at : at + chunk], NOW_S)[0]]
    assert [sample.az_deg for sample in samples] == [0, 90, 180]
    causes = ("noise", "bad_crc", "counter_gap", "repeated", "invalid", "bad_time", "bad_value", "malformed")
    assert dropped == dict.fromkeys(causes, 1)


def test_damage_costs_only_the_frames_that_it_touches():
    rng, (reader, _) = random.Random(1), decoder()
    for count in range(0, 3000, 2):
        damaged = bytearray(sample_frame(count, NOW_S, 0, 0))
        damaged[rng.randrange(25)] ^= rng.randrange(1, 256)
        noise = bytes(rng.choices(b"\xeb\x90\x01\x00\xff", k=rng.randrange(40)))
        wire = noise + damaged[: rng.choice([25, rng.randrange(20)])] + sample_frame(count + 1, NOW_S, 90, 45)
        assert reader.feed(wire, NOW_S)[0] == [Sample(NOW_S, 90, 45)]


@pytest.mark.parametrize("encoding", ["unsigned", "signed", "float", "ascii", "signed-ascii", "digits", "bcd"])
@pytest.mark.parametrize("third", ["range_m", "seconds_of_day"])
def test_random_bytes_give_nothing_implausible_and_bounded_work(encoding, third):
    fields = [{"name": name, "width": 4, "encoding": encoding} for name in ("az_deg", "el_deg", third)]
    rng, (reader, dropped) = random.Random(2), decoder({"fields": fields, "trailer": "00"})
    for _ in range(100):
        alphabet = rng.choice([range(256), b"\x00\x00\x01\x7f\x80\xff", b"\x0000019 +-_"])
        samples, tried = reader.feed(bytes(rng.choices(alphabet, k=512)), NOW_S)
        assert all(map(plausible, samples))
        assert tried <= 128 + 41
    assert dropped.total() > 100


def test_words_are_read_in_any_case():
    assert Field(name="AZ_deg", width=2, encoding="BCD") == Field(name="az_deg", width=2, encoding="bcd")
