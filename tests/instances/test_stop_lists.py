import math
import re

import numpy as np
import pytest

from dvrp_gym import InputError, load_instance, simulate

CLEAN = """id,x,y,ready,due,service
hub,0,0,480,1020,0
a,3,4,510,855,7.5
b,-6,8.5,540,720,10
"""
FIELDS = ("coords", "ready", "due", "service", "travel_times", "ids")


@pytest.fixture
def load(tmp_path):
    def load_text(content, matrix=None, **options):
        for name, text in (("stops.dat", content), ("matrix.csv", matrix)):
            if text is not None:
                (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        if matrix is not None:
            options["matrix"] = tmp_path / "matrix.csv"
        return load_instance(tmp_path / "stops.dat", **options)

    return load_text


def with_column(title, *cells, text=CLEAN):
    return "".join(
        f"{line},{cell}\n" for line, cell in zip(text.split("\n"), (title, *cells), strict=False)
    )


def test_the_clean_file(load):
    instance = load(CLEAN)
    assert (instance.name, instance.ids, instance.vehicles) == ("stops", ("hub", "a", "b"), None)
    assert instance.travel_times[0, 1] == 5
    assert (instance.ready[1], instance.due[1], instance.service[1]) == (510, 855, 7.5)


GERMAN = CLEAN.replace(",", ";").replace(".", ",")
HEADER, HUB, A, B = CLEAN.splitlines()
NOTES = with_column("Straße", "Büro", '"1, Rue d\u2019Été"', '"two\nlines"')
SAME = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "windows-1252": NOTES.encode("cp1252"),
    "windows-1251": with_column("адрес", "склад", "ул", "дом").encode("cp1251"),
    "shift-jis": with_column("表", "倉庫", "ソ", "ポ").encode("cp932"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "decimal commas": GERMAN,
    "thousands": GERMAN.replace("1020", "1.020,0"),
    "quoted thousands": CLEAN.replace("1020", '"1,020"'),
    "sep line": "sep=;\n" + GERMAN,
    "title": 'Stops for Monday, depot "North\n'.replace('"', "") + "# exported; v2\n,,,\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n,,,,,\n  \n"),
    "spaces": CLEAN.replace(",", " ,\u00a0"),
    "quotes": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "order": "\n".join(",".join(line.split(",")[::-1]) for line in CLEAN.splitlines()),
    "names": CLEAN.replace(HEADER, "Stop ID,X,Y,TW_Start,latest,Service Time (min)"),
    "vague names lose": with_column("from", "p", "q", "r"),
    "units row": CLEAN.replace(HEADER, HEADER + "\n,km,km,min,min,min"),
    "totals row": CLEAN + "Total,-3,12.5,1530,2595,17.5\n",
    "typographic minus": CLEAN.replace("-6", "\u22126"),
    "marked depot": with_column("is_depot", "no", "TRUE", "", text="\n".join([HEADER, A, HUB, B])),
    "typed depot": with_column(
        "Type", "stop", "stop", "Depot", text="\n".join([HEADER, A, B, HUB])
    ),
    "clock times": f"{HEADER}\nhub,0,0,8:00,5 pm,\na,3,4,08:30:00,2:15 PM,0:07:30\n"
    "b,-6,8.5,9:00 a.m.,12:00 PM,10",
    "seconds": "id,x,y,ready,due,service_s\nhub,0,0,8:00,17:00,0\na,3,4,8:30,14:15,450\n"
    "b,-6,8.5,9:00,12:00,600",
}


@pytest.mark.parametrize("variant", SAME)
def test_files_as_people_save_them(load, variant):
    clean, other = load(CLEAN), load(SAME[variant])
    for name in FIELDS:
        np.testing.assert_array_equal(getattr(other, name), getattr(clean, name))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,x,y\nhub,0,0\na,1,1\n", "line 1: .*no time windows"),
        (CLEAN.replace("855", "500"), r"line 3: due \(500\) is before ready \(510\)"),
        (CLEAN.replace("510,855", "10,20"), "line 3: .*before the depot opens"),
        (CLEAN.replace("8.5", "NaN"), "line 4: y is 'NaN', not a number"),
        (CLEAN.replace("8.5", "1e999"), "line 4: y is 1e999, beyond"),
        (CLEAN.replace("855", ""), "line 3: due is empty"),
        (CLEAN.replace("7.5", "-1"), "line 3: the service time .* negative"),
        (CLEAN.replace("b,-6", "a,-6"), "line 4: the id 'a' is repeated from line 3"),
        (CLEAN[:-8], "line 4: .*cut off"),
        (CLEAN.replace("\na,", '\n"a,'), "line 3: a quote"),
        (CLEAN.replace("7.5", "7,5"), "line 3: the row has 7 cells"),
        (CLEAN.replace("510", "8:30"), "line 3: .*in numbers, not clock"),
        (SAME["clock times"].replace("9:00 a.m.", "9:75"), "line 4: .*not a clock time"),
        (SAME["clock times"].replace("0:07:30", "7:30"), "line 3: .*hours or minutes"),
        (GERMAN.replace("1020", "1.020"), "line 2: .*`decimal"),
        (with_column("earliest", 1, 2, 3), "line 1: 'ready' and 'earliest' both"),
        (with_column("depot", 1, 1, 0), "line 3: .*second depot"),
        (with_column("vehicles", 2, 3, ""), "line 3: vehicles must be one"),
        (CLEAN.replace("x,y", "lat,lon"), "line 1: .*`speed"),
        (CLEAN.replace("x,y", "p,q"), "line 1: the stops need x and y"),
        (f"{HEADER}\n{HUB}\n", "line 1: the table needs a depot and at least one customer"),
        ("hello\nworld\n", "line 1: this is not Solomon or VRPLIB"),
        (" \n", "empty"),
        (b"PK\x03\x04zip", "Save the table as CSV"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary"),
        (CLEAN.encode("utf-16")[:-1], "cut off"),
        pytest.param(
            CLEAN + "c,1,1,500,600,1\n" * 20_000, "line 5004: .*limit is 5,000", id="huge"
        ),
    ],
)
def test_what_is_wrong_is_named(load, content, message):
    with pytest.raises(InputError, match=rf"stops\.dat.*{message}"):
        load(content)


def test_the_decimal_option_settles_a_doubt(load):
    assert load(GERMAN.replace("1020", "1.020"), decimal=",").due[0] == 1020


def test_a_guessed_code_page_is_reported_where_it_shows(load):
    content = CLEAN.replace("hub", "склад").encode("cp1251")
    with pytest.warns(UserWarning, match="`encoding"):
        load(content)
    assert load(content, encoding="cp1251").ids[0] == "склад"
    assert load(CLEAN.replace("hub", "Größe").encode("cp1252")).ids[0] == "Größe"


def test_latitude_and_longitude_with_a_speed(load):
    text = "lat;lon;ready;due\n60,125;10,000;8:00;17:00\n61,125;10,000;;\n60,125;11,000;9:00;25:30"
    instance = load(text, speed=30)
    degree = math.radians(6371.0088)
    assert instance.travel_times[0, 1] == pytest.approx(2 * degree)
    assert instance.travel_times[0, 2] == pytest.approx(
        2 * degree * math.cos(math.radians(60.125)), rel=1e-4
    )
    assert instance.due.tolist() == [1020, 1020, 1530]


def test_recorded_call_times_and_the_files_fleet(load):
    instance = load(with_column("vehicles", 2, "", "", text=with_column("call_time", "", "", 530)))
    for seed in range(3):
        requests = [
            (e.time, e.customer)
            for e in simulate(instance, seed=seed, sigma=5).events
            if e.kind == "request"
        ]
        assert requests == [(530, 2)]


def test_dates_count_from_the_depots_midnight(load):
    instance = load(
        "x,y,ready,due,received\n0,0,2026-03-02 20:00,2026-03-03 04:00,\n"
        "1,1,2026-03-02T23:00,2026-03-03T01:00,2026-03-01 23:00\n"
    )
    assert (instance.due.tolist(), instance.call_times[1]) == ([1680, 1500], -60)


MATRIX = [[0, 1, 2], [3, 0, 4.5], [5, 6, 0]]


@pytest.mark.parametrize(
    "matrix",
    [
        "0,1,2\n3,0,4.5\n5,6,0\n",
        "0 1  2\n3 0 4.5\n5 6 0",
        "Minutes by road\r\n\r\n0;1;2;\r\n3;0;4,5;\r\n5;6;0;\r\n".encode("utf-16"),
        "Hub,A,B\n0,1,2\n3,0,4.5\n5,6,0\n",
        "hub,0,1,2\na,3,0,4.5\nb,5,6,0\n",
        "from/to,b,hub,a\na,4.5,3,-\nb,,5,6\nhub,2,0,1\n",
        "\thub\ta\tb\nhub\t\t1\t2\na\t3\t\t4.5\nb\t5\t6\t\n",
    ],
)
def test_a_matrix_in_a_second_file(load, matrix):
    assert load(CLEAN, matrix).travel_times.tolist() == MATRIX


@pytest.mark.parametrize("header", ["", "0,1,2\n"])
def test_a_first_row_that_looks_like_the_ids(load, header):
    instance = load("id,ready,due\n0,0,9\n1,0,9\n2,0,9\n", header + "0,1,2\n3,0,4.5\n5,6,0\n")
    assert instance.travel_times.tolist() == MATRIX


def test_a_matrix_follows_the_files_order_and_needs_no_coordinates(load):
    instance = load("id,ready,due,depot\n7,0,9,0\n0,0,9,1\n8,0,9,0\n", "0,3,4.5\n1,0,2\n6,5,0\n")
    assert (instance.coords, instance.ids) == (None, ("0", "7", "8"))
    assert instance.travel_times.tolist() == MATRIX


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ("0,1\n3,0\n", "line 1: the row has 2 values.*3 by 3"),
        ("0,1,2\n3,0,4\n", "line 2: .*2 rows"),
        ("0,1,2\n3,0,4\n5,6,0\n1,1,1\n", "line 4: there are more rows"),
        ("0,1,2,3\n3,0,4,3\n5,6,0,3\n1,1,1,0\n", "line 1: .*wrong size"),
        ("0,1,2\n3,0,nan\n5,6,0\n", "line 2: the travel time from 'a' to 'b' is 'nan'"),
        ("0,1,nan\n3,0,4\n5,6,0\n", "line 1: the travel time from 'hub' to 'b' is 'nan'"),
        ("0,1,2\n3,0,-4\n5,6,0\n", "line 2: the travel time from 'a' to 'b' is negative"),
        ("hub,a,c\n0,1,2\n3,0,4\n5,6,0\n", "line 1: the stop 'b' is not in the matrix"),
    ],
)
def test_a_wrong_matrix(load, matrix, message):
    with pytest.raises(InputError, match=rf"matrix\.csv, {message}"):
        load(CLEAN, matrix)


@pytest.mark.parametrize(
    ("rows", "day", "cause"),
    [
        ("0,0,8:00,\n1,1,9:00,", None, "line 2: .*the column 'until' is empty in every row"),
        ("0,0,,17:00\n1,1,,9:00", None, "line 2: .*the column 'from' is empty in every row"),
        ("0,0,8:00,\n1,1,9:00,", "8:00-17:00", "line 1: the column 'until' has no due time"),
        ("0,0,0,99\n1,1,5,\n2,2,6,", None, "line 1: the column 'until' has no due time"),
    ],
)
def test_an_empty_time_column_is_named(load, rows, day, cause):
    with pytest.raises(InputError, match=cause):
        load(f"x,y,from,until\n{rows}\n", day=day)
