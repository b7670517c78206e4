import warnings

import numpy as np
import pytest
import vrplib

from dvrp_gym import InputError, load_instance, simulate

SOLOMON = """tiny

VEHICLE
NUMBER     CAPACITY
  2         200

CUSTOMER
CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE   TIME

    0      40.0       50          0          0        500          0
    1      41.5       52         10       12.5        100         10
    2      40.0       57         10         20        200         10
    3      40.0       58         10         20        200         10
    4      40.0       59         10         20        200         10
    5      40.0       60         10         20        200         10
"""
VRPLIB = """NAME : tiny
COMMENT : by GEOFF
DIMENSION : 3
EDGE_WEIGHT_TYPE : EXPLICIT
EDGE_WEIGHT_FORMAT : FULL_MATRIX
EDGE_WEIGHT_SECTION
0 1 2 3
0 4
5 6 0
TIME_WINDOW_SECTION
3 30 60
1 10 40
2 0 100
DEPOT_SECTION
2
-1
EOF
"""


@pytest.fixture
def load(tmp_path):
    def load_text(text, codec="utf-8", **options):
        (tmp_path / "day.csv").write_bytes(text.encode(codec))
        return load_instance(tmp_path / "day.csv", **options)

    return load_text


@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text", [SOLOMON, SOLOMON.rstrip(), SOLOMON.replace("\n", " \r\n"), SOLOMON.replace(".5", ",5")]
)
def test_solomon_text_keeps_its_decimals(load, text, codec):
    instance = load(text, codec)
    assert (instance.name, instance.vehicles, instance.customers) == ("tiny", 2, 5)
    assert (instance.coords[1, 0], instance.ready[1], instance.travel_times[0, 1]) == (
        41.5,
        12.5,
        2.5,
    )


@pytest.mark.parametrize(
    ("rounding", "distance"),
    [("none", 27.25**0.5), ("nearest", 5), ("floor", 5), ("ceil", 6), ("one-decimal", 5.2)],
)
def test_rounding_is_explicit(load, rounding, distance):
    assert load(SOLOMON, rounding=rounding).travel_times[1, 2] == distance


def test_vrplib_honours_node_numbers_and_the_depot(load):
    instance = load(VRPLIB)
    assert (instance.coords, instance.vehicles, instance.ids) == (None, None, ("2", "1", "3"))
    assert instance.due.tolist() == [100, 40, 60]
    assert instance.travel_times.tolist() == [[0, 3, 4], [1, 0, 2], [6, 5, 0]]


@pytest.mark.parametrize(
    ("layout", "values"),
    [("LOWER_ROW", "1 2 4"), ("UPPER_ROW", "1 2\n4"), ("LOWER_DIAG_ROW", "0 1 0 2 4 0")],
)
def test_triangular_matrices(load, layout, values):
    text = VRPLIB.replace("FULL_MATRIX", layout).replace("0 1 2 3\n0 4\n5 6 0", values)
    assert load(text).travel_times.tolist() == [[0, 1, 4], [1, 0, 2], [4, 2, 0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SOLOMON[:-20], "line 15: .*cut off"),
        (SOLOMON[:-2], "line 15: .*cut off"),
        (SOLOMON[:60], "cut off"),
        (SOLOMON.replace("12.5", "nan"), "line 11: ready is 'nan'"),
        (SOLOMON.replace("12.5", "112"), "line 11: due .* before ready"),
        (SOLOMON.replace("    3  ", "    2  "), "line 13: the id '2' is repeated"),
        (SOLOMON.replace("  2         200", "  0         200"), "line 5: the number of vehicles"),
        (VRPLIB.replace("5 6 0", "5 6"), "line 6: the matrix has 8 values"),
        (VRPLIB.replace("0 4\n", "0 x\n"), "line 8.*'x'"),
        (VRPLIB.replace("1 10 40", "3 10 40"), "line 12: node 3 is repeated"),
        (VRPLIB.replace("1 10 40", "1 50 40"), "line 12: due .* before ready"),
        (VRPLIB.replace("2\n-1", "2\n3\n-1"), "line 16: .*second depot"),
        (VRPLIB.replace(": 3", ": 900000000"), "line 3: .*limit is 5,000"),
        (VRPLIB.replace("EXPLICIT", "GEO"), "line 4: EDGE_WEIGHT_TYPE GEO"),
        (VRPLIB[: VRPLIB.index("2 0 100")], "line 12: .*cut off"),
        (VRPLIB[: VRPLIB.index("0\nDEPOT")], "line 13: .*cut off"),
    ],
)
def test_what_is_wrong_is_named(load, text, message):
    with pytest.raises(InputError, match=rf"day\.csv.*{message}"):
        load(text)


@pytest.mark.parametrize(
    ("name", "layout", "vehicles", "service"),
    [
        ("C1_2_1.txt", "solomon", 50, 90),
        ("R2_10_1.vrp", "vrplib", 250, 10),
        ("ORTEC-VRPTW-ASYM-00c5356f-d1-n258-k12.txt", "vrplib", 12, 540),
    ],
)
def test_published_files_agree_with_the_vrplib_package(data, name, layout, vehicles, service):
    ours, theirs = (
        load_instance(data / "formats" / name),
        vrplib.read_instance(data / "formats" / name, layout),
    )
    assert (ours.vehicles, *ours.service[:2]) == (vehicles, 0, service)
    np.testing.assert_array_equal(ours.coords, theirs["node_coord"])
    np.testing.assert_array_equal(np.column_stack([ours.ready, ours.due]), theirs["time_window"])
    np.testing.assert_allclose(ours.travel_times, theirs["edge_weight"], atol=1e-6)


def test_a_scaled_file_is_in_the_unit_of_its_windows(data):
    instance = load_instance(data / "formats/C101.25.3.vrptw")
    assert (instance.travel_times[0, 1], instance.service[1], instance.vehicles) == (18.6, 90, 3)
    assert len(simulate(instance, 0).served) == 25


def test_a_file_without_windows_says_so(data):
    with pytest.raises(InputError, match=r"no time windows.*no horizon"):
        load_instance(data / "formats/A-n32-k5.vrp")


def test_the_published_files_warn_of_nothing(data):
    paths = [
        *data.glob("solomon/*.txt"),
        *data.glob("formats/[CRO]*"),
        *data.glob("traffic/*/*.vrp.json"),
    ]
    with warnings.catch_warnings(action="error"):
        assert len([load_instance(path) for path in paths]) == 66


def test_the_fixed_formats_have_loads(data, load):
    files = ["solomon/R101.txt", "formats/R2_10_1.vrp", "traffic/lyon-10/Rifki-1.vrp.json"]
    found = [load_instance(data / file) for file in files]
    assert [(one.demand[1], one.capacity) for one in found] == [(10, 200), (14, 1000), (42, 132)]
    broken = (data / files[1]).read_text().replace("\n2 14\n", "\n2 14 3\n")
    instance = load(broken)
    assert instance.demand is None and "DEMAND_SECTION needs 2" in instance.reading.load_fault


@pytest.mark.parametrize(
    ("addition", "message"),
    [
        ("DISTANCE : 200\n", "DISTANCE"),
        ("SERVICE_TIME_SECTION\n1 30\n2 10\n", "depot.*30"),
    ],
)
def test_what_a_vrplib_file_drops_is_named(load, addition, message):
    start = "NAME : two\nDIMENSION : 2\nEDGE_WEIGHT_TYPE : EUC_2D\n"
    end = "NODE_COORD_SECTION\n1 0 0\n2 3 4\nTIME_WINDOW_SECTION\n1 0 100\n2 0 50\nEOF\n"
    assert load(start + end).customers == 1
    with pytest.raises(InputError, match=message):
        load(start + addition + end)
