"""One table of files as people keep them: each is read to the last digit, or is refused.

A row is ``(source, options, outcome)``. A source or a ``matrix`` is a file of the collections
beside this module, or its content. An outcome is a dict of fields, or a ``refused``.
"""

import json
import math
import re
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
NAN = math.nan


class refused(tuple):
    """The lines, keys, ids and titles that the error must name."""

    def __new__(cls, *names):
        return super().__new__(cls, names)


def text_of(name):
    return (HERE / name).read_text()


def with_column(text, title, *cells):
    rows = zip(text.splitlines(), (title, *cells), strict=True)
    return "".join(f"{row},{cell}\n" for row, cell in rows)


def minutes_to(latitude, longitude, start=(50, 10)):
    """At 30 km/h, by the spherical law of cosines."""
    a, b, c, d = map(math.radians, (*start, latitude, longitude))
    cosine = math.sin(a) * math.sin(c) + math.cos(a) * math.cos(c) * math.cos(d - b)
    return 2 * 6371.0088 * math.acos(cosine)


# Three stops on a plane

CLEAN = "id,x,y,ready,due,service\nhub,0,0,480,1020,0\na,3,4,510,855,7.5\nb,-6,8.5,540,720,10\n"
HEADER, HUB, A, B = CLEAN.splitlines()
AS_CLEAN = {
    "ids": ["hub", "a", "b"],
    "coords": [[0, 0], [3, 4], [-6, 8.5]],
    "ready": [480, 510, 540],
    "due": [1020, 855, 720],
    "service": [0, 7.5, 10],
    "legs": [0, 5, math.hypot(6, 8.5)],
}
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
CLOCKS = (
    f"{HEADER}\nhub,0,0,8:00,5 pm,\na,3,4,08:30:00,2:15 PM,0:07:30\nb,-6,8.5,9:00 a.m.,12:00 PM,10"
)
GRID = {"travel_times": [[0, 1, 2], [3, 0, 4.5], [5, 6, 0]]}
NUMBERED = "id,ready,due\n0,0,9\n1,0,9\n2,0,9\n"

# A depot and one stop, 0.05 degrees north of it

SPEED = {"speed": 30}
NORTH = minutes_to(50.05, 10)
NINE = {"ready": [480, 540], "due": [1080, 660]}
NINE_TO_ELEVEN = NINE | {"legs": [0, NORTH]}
NIGHT = {"ready": [1320, 1470], "due": [1800, 1560]}
ALL_DAY = SPEED | {"day": "8:00-18:00"}


def two(depot, stop, titles="open,close"):
    return f"id,lat,lon,{titles}\ndepot,50,10,{depot}\na,50.05,10,{stop}\n"


def two_with(title, cell):
    return two("8:00,18:00,", f"9:00,11:00,{cell}", f"open,close,{title}")


def zoned(zone, hour=11):
    day = "2026-05-04"
    return two(f"{day} 06:00Z,{day} 16:00Z", f"{day} {hour}:00 {zone},{day} {hour + 2}:00 {zone}")


# Four stops near Munich

FOUR, THREE = "stop-lists/stops.csv", "stop-lists/clock_stops.csv"
OF_FOUR = {"travel_times": [[0, 10, 26, 78], [10, 0, 28, 71], [26, 28, 0, 64], [78, 71, 64, 0]]}
OF_THREE = {"legs": [0, 15, 20]}
AS_FOUR = {"ids": list("Dabc"), "ready": [480, 540, 600, 720], "due": [1080, 660, 780, 960]}
LOADS = {"demand": [0, 70, 1.5, 0], "capacity": 100}
PAIRS = text_of("stop-lists/matrix_more_stops.csv")
WIDER = ",z,c,b,a,D\nD,9,78,26,10,0\nz,0,9,9,9,9\na,9,71,28,0,10\nb,9,64,0,28,26\nc,9,0,64,71,78\n"
SPELLED = "0,10 min,26 mins,1 h 18 min\n600 s,0,28m,71 min\n26 min,28 min,-,1:04:00\n78 min,71 min,64 min,0\n"
OSRM = json.loads(text_of("stop-lists/osrm_other_order.json"))
AT_D, AT_A, AT_B, AT_C = [11.5, 48.1], [11.5, 48.15], [11.7, 48.1], [11.9, 48.4]


def four_with(title, *cells):
    return with_column(text_of(FOUR), title, *cells)


def osrm(**changes):
    return json.dumps(OSRM | changes) + "\n"


def at(*points):
    return [{"location": point, "distance": 3} for point in points]


WIDER_REPLY = osrm(
    durations=[[9] * 5, *([9, *row] for row in OSRM["durations"])],
    sources=at([11, 48], AT_C, AT_D, AT_B, AT_A),
    destinations=at([11, 48], AT_C, AT_D, AT_B, AT_A),
)
CROSSED_REPLY = osrm(
    durations=[row[::-1] for row in OSRM["durations"]], destinations=at(AT_A, AT_B, AT_D, AT_C)
)

# Six stops in Berlin, and the routers' replies for them

SIX = "exports/stops.csv"
IDS = ("depot", *"abcde")
READY, DUE = [480, 540, 600, 780, 570, 840], [1020, 660, 720, 900, 690, 960]
ROADS = np.loadtxt(HERE / "exports/matrix.csv", delimiter=",", skiprows=1, usecols=range(1, 7))
AS_SIX = {"ids": IDS, "ready": READY, "due": DUE, "travel_times": ROADS}
BY_ROAD = {"matrix": "exports/matrix.csv"}
DAY = {"speed": 20, "day": "8:00-17:00"}
SECONDS = (60 * ROADS + 30 * np.triu(np.ones((6, 6)), 1)).round().astype(int).tolist()
NO_ROUTE = [[None if (a, b) == (1, 3) else SECONDS[a][b] for b in range(6)] for a in range(6)]
POINTS = np.loadtxt(HERE / SIX, delimiter=",", skiprows=1, usecols=(2, 1)).tolist()
LON_LAT = [{"lon": lon, "lat": lat} for lon, lat in POINTS]
SNAPPED = [{"location": point, "snapped_distance": 2.5} for point in POINTS]
IN_MINUTES = {"travel_times": np.array(SECONDS) / 60}


def valhalla(times, sources=LON_LAT, targets=LON_LAT):
    table = [[{"distance": 1.5, "time": one} for one in row] for row in times]
    return {"sources": sources, "targets": targets, "sources_to_targets": table}


def google(times):
    """The legs come in any order, and fields with the value 0 are left out."""
    legs = []
    for origin, to in reversed(list(np.ndindex(6, 6))):
        leg = {"originIndex": origin, "destinationIndex": to, "distanceMeters": 900}
        leg = {name: value for name, value in leg.items() if value} | {"status": {}}
        if times[origin][to] is None:
            legs.append(leg | {"condition": "ROUTE_NOT_FOUND"})
        else:
            legs.append(leg | {"duration": f"{times[origin][to]}s", "condition": "ROUTE_EXISTS"})
    return legs


def replies(times):
    return [
        valhalla(times),
        valhalla(times, [LON_LAT], [LON_LAT]),  # as older versions nest the places
        valhalla([row[::-1] for row in times], targets=LON_LAT[::-1]),
        {"sources_to_targets": {"distances": [], "durations": times}},
        {"distances": [[9] * 6] * 6, "times": times, "info": {}},  # GraphHopper
        google(times),
        {"durations": times, "sources": SNAPPED, "destinations": SNAPPED},  # openrouteservice
    ]


def reply(content):
    return {"matrix": json.dumps(content) + "\n"}


def shuffled_grid(seed):
    """Rows and columns in any order, a column of zones among them, and the labels first or last."""
    rng = np.random.default_rng(seed)
    columns, extra = rng.permutation(6), rng.integers(1, 8)
    rows = [["", *(IDS[to] for to in columns)]]
    rows += [[IDS[a], *(f"{SECONDS[a][b]}" for b in columns)] for a in rng.permutation(6)]
    for row, cell in zip(rows, ["zone", *"123123"], strict=True):
        row.insert(extra, cell)
    if seed % 2:
        rows = [[*row[1:], row[0]] for row in rows]
    return {"matrix": "\n".join(map(",".join, rows)), "matrix_unit": "seconds"}


# A town of five jobs

TOWN = {"matrix": "fleets/town-matrix.csv"}
JOBS = ("yard", "alder", "birch", "cedar", "damson", "elm")
OPEN_JOBS = {"ids": ["yard", "alder", "birch", "damson"]}
SKILLS = "ignore=required_skill;assigned_technician;locked"

# fmt: off
CASES = [
    # The same table, saved in other ways
    *((saved, {}, AS_CLEAN) for saved in (
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("utf-32"),
        with_column(CLEAN, "Straße", "Büro", '"1, Rue d\u2019Été"', '"two\nlines"').encode("cp1252"),
        with_column(CLEAN, "адрес", "склад", "ул", "дом").encode("cp1251"),
        with_column(CLEAN, "表", "倉庫", "ソ", "ポ").encode("cp932"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.rstrip(),
        GERMAN,
        GERMAN.replace("1020", "1.020,0"),
        CLEAN.replace("1020", '"1,020"'),
        "sep=;\n" + GERMAN,
        "Stops for Monday, depot North\n# exported; v2\n,,,\n" + CLEAN,
        CLEAN.replace("\n", "\n\n,,,,,\n  \n"),
        CLEAN.replace(",", " ,\u00a0"),
        re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
        CLEAN.replace("\n", ",\n"),
        "\n".join(",".join(line.split(",")[::-1]) for line in CLEAN.splitlines()),
        CLEAN.replace(HEADER, "Stop ID,X,Y,TW_Start,latest,Service Time (min)"),
        with_column(CLEAN, "from", "p", "q", "r"),
        CLEAN.replace(HEADER, HEADER + "\n,km,km,min,min,min"),
        CLEAN + "Total,-3,12.5,1530,2595,17.5\n",
        CLEAN.replace("-6", "\u22126"),
        with_column("\n".join([HEADER, A, HUB, B]), "is_depot", "no", "TRUE", ""),
        with_column("\n".join([HEADER, A, B, HUB]), "Type", "stop", "stop", "Depot"),
        CLOCKS,
        "id,x,y,ready,due,service_s\nhub,0,0,8:00,17:00,0\na,3,4,8:30,14:15,450\nb,-6,8.5,9:00,12:00,600",
    )),
    (GERMAN.replace("1020", "1.020"), {}, refused("line 2", "`decimal")),
    (GERMAN.replace("1020", "1.020"), {"decimal": ","}, AS_CLEAN),
    (CLEAN.replace("hub", "Größe").encode("cp1252"), {}, {"ids": ["Größe", "a", "b"]}),
    (CLEAN.replace("hub", "½ «x» € Œuvre").encode(), {}, {"ids": ["½ «x» € Œuvre", "a", "b"]}),
    (CLEAN.replace("hub", "склад").encode("cp1251"), {"encoding": "cp1251"}, {"ids": ["склад", "a", "b"]}),
    (CLEAN, {"encoding": "utf-9"}, refused("encoding", "'utf-9'")),
    ("exports/merged_window.xlsx", {"speed": 20}, {"ready": [480, 540, 540, *READY[3:]], "due": [1020, 660, 660, *DUE[3:]]}),
    ("stop-lists/night_1904.xlsx", SPEED, {"ready": [1320, 1380], "due": [1800, 1530]}),
    ("fleets/town-far-cell.xlsx", TOWN, {"ids": JOBS}),
    ("fleets/town-filtered.xlsx", TOWN, refused("hidden_rows=skip", "hidden_rows=read")),
    ("fleets/town-filtered.xlsx", TOWN | {"stops_options": "hidden_rows=skip"}, OPEN_JOBS),
    ("fleets/town-filtered.xlsx", TOWN | {"stops_options": "hidden_rows=read"}, {"ids": JOBS}),
    ("exports/customer_called_total.csv", {}, {"ids": ["Depot", "North", "Mill", "Total"]}),

    # Broken tables
    ("id,x,y\nhub,0,0\na,1,1\n", {}, refused("line 1", "`day`")),
    (CLEAN.replace("855", "500"), {}, refused("line 3", "due", "ready")),
    (CLEAN.replace("510,855", "10,20"), {}, refused("line 3", "`day`")),
    (CLEAN.replace("8.5", "NaN"), {}, refused("line 4", "'NaN'")),
    (CLEAN.replace("8.5", "1e999"), {}, refused("line 4", "1e999")),
    (CLEAN.replace("855", ""), {}, refused("line 3", "due")),
    (CLEAN.replace("7.5", "-1"), {}, refused("line 3", "service")),
    (CLEAN.replace("b,-6", "a,-6"), {}, refused("line 4", "'a'", "line 3")),
    (CLEAN[:-8], {}, refused("line 4")),
    (CLEAN.replace("\na,", '\n"a,'), {}, refused("line 3", "quote")),
    (CLEAN.replace("7.5", "7,5"), {}, refused("line 3", "header=LINE")),
    (CLEAN.replace("510", "8:30"), {}, refused("line 3", "`time_unit")),
    (CLOCKS.replace("9:00 a.m.", "9:75"), {}, refused("line 4", "'9:75'")),
    (CLOCKS.replace("0:07:30", "7:30"), {}, refused("line 3", "'7:30'")),
    (with_column(CLEAN, "earliest", 1, 2, 3), {}, refused("line 1", "'ready'", "'earliest'")),
    (with_column(CLEAN, "vehicles", 2, 3, ""), {}, refused("line 3", "vehicles")),
    (CLEAN.replace("x,y", "lat,lon"), {}, refused("line 1", "`speed`")),
    (CLEAN.replace("x,y", "p,q"), {}, refused("line 1", "x=TITLE")),
    (f"{HEADER}\n{HUB}\n", {}, refused("line 1", "customer")),
    ("hello\nworld\n", {}, refused("line 1", "`columns")),
    (" \n", {}, refused("empty")),
    ((HERE / "fleets/town-filtered.xlsx").read_bytes()[:2000], {}, refused("CSV")),
    (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", {}, refused("binary")),
    (CLEAN.encode("utf-16")[:-1], {}, refused("utf-16")),
    (CLEAN + "c,1,1,500,600,1\n" * 20_000, {}, refused("line 5004", "5,000")),
    ("x,y,from,until\n0,0,8:00,\n1,1,9:00,\n", {}, refused("line 2", "'until'")),
    ("x,y,from,until\n0,0,,17:00\n1,1,,9:00\n", {}, refused("line 2", "'from'")),
    ("x,y,from,until\n0,0,8:00,\n1,1,9:00,\n", {"day": "8:00-17:00"}, refused("line 1", "'until'")),
    ("x,y,from,until\n0,0,0,99\n1,1,5,\n2,2,6,\n", {}, refused("line 1", "'until'")),

    # Titles
    ("stop-lists/service_other_name.csv", {}, {"service": [0, 12, 18]}),
    ("stop-lists/avail_time.csv", {}, {"call_times": [0, 0, 220]}),
    ("stop-lists/prefixed_titles.csv", SPEED, {"ready": [420, 540], "due": [1080, 660]}),
    ("stop-lists/num_vehicles.csv", {}, {"vehicles": 2}),
    (two("8:00,18:00", "9:00,11:00", "von,bis"), SPEED, refused("ready=TITLE")),
    (two("8:00,18:00", "9:00,11:00", "von,bis"), SPEED | {"columns": "ready=Von,due=Bis"}, NINE_TO_ELEVEN),
    ("stop-lists/hhmm.csv", SPEED | {"columns": "ready=opne"}, refused("'open'")),
    ("stop-lists/hhmm.csv", SPEED | {"columns": "redy=open"}, refused("'ready'")),
    ("exports/latest_end.csv", BY_ROAD, {"due": [1020, 650, 710, 890, 680, 950]}),
    ("exports/latest_end.csv", BY_ROAD | {"stops_options": "due_is=arrival"}, {"due": DUE}),
    ("fleets/finish.csv", SPEED, {"due": [1020, 570, 915]}),
    ("stop-lists/degrees_as_xy.csv", {}, refused("`columns`", "short-legs")),
    ("stop-lists/degrees_as_xy.csv", SPEED | {"columns": "lon=x,lat=y"}, {"legs": [0, minutes_to(50.09, 10), minutes_to(50, 10.14)]}),
    ("lat;lon;ready;due\n60,125;10,000;8:00;17:00\n61,125;10,000;;\n60,125;11,000;9:00;25:30", SPEED,
        {"due": [1020, 1020, 1530], "legs": [0, minutes_to(61.125, 10, (60.125, 10)), minutes_to(60.125, 11, (60.125, 10))]}),

    # Times, dates and zones
    *((two(depot, stop), SPEED, NINE_TO_ELEVEN) for depot, stop in (
        ("8h00,18h00", "9h00,11h00"),
        ("480,1080", "540,660"),
        ("04.05.2026 8:00,04.05.2026 18:00", "04.05.2026 9:00,04.05.2026 11:00"),
        ("4/5/26 8:00 AM,4/5/26 6:00 PM", "4/5/26 9:00 AM,4/5/26 11:00 AM"),
        ("4 May 2026 8:00,4 May 2026 18:00", "4-May-26 9:00,May 4 2026 11am"),
        ("8:00 4-Oct-26,18:00 4-Oct-26", "9:00 4-Oct-26,11:00 4-Oct-26"),
        ("0.333333,0.75", "0.375,0.458333"),
    )),
    ("stop-lists/us_dates.csv", SPEED, NINE_TO_ELEVEN),
    ("stop-lists/serial_dates.csv", SPEED, NINE),
    ("stop-lists/iso_one_digit_hour.csv", SPEED, {"ready": [420, 540], "due": [1080, 660]}),
    ("stop-lists/hhmm.csv", SPEED, {"ready": [480, 570, 780], "due": [1080, 660, 855]}),
    ("stop-lists/epoch_seconds.csv", SPEED, {"legs": [0, 60 * NORTH, 60 * minutes_to(50, 10.08)], "horizon": 36000, "service": [0, 600, 600]}),
    (two("1777881600000,1777917600000", "1777885200000,1777892400000"), SPEED, {"legs": [0, 60 * NORTH], "horizon": 36000}),
    ("x,y,ready,due,received\n0,0,2026-03-02 20:00,2026-03-03 04:00,\n1,1,2026-03-02T23:00,2026-03-03T01:00,2026-03-01 23:00\n", {},
        {"due": [1680, 1500], "call_times": [NAN, -60]}),
    (two("4/5/2026 20:00,5/5/2026 4:00", "5/5/2026 1:00,5/5/2026 2:00"), SPEED, refused("`date_order")),
    (two("4/5/2026 20:00,5/5/2026 4:00", "5/5/2026 1:00,5/5/2026 2:00"), SPEED | {"date_order": "dmy"}, {"due": [1680, 1560]}),
    ("exports/month_and_day.csv", DAY | {"depot": "52.52,13.4"}, {"ready": [480, 540, 660, 780]}),
    ("exports/carried_over.csv", DAY | {"depot": "48.2,16.36"}, refused("'c'", "overdue-stops")),
    ("exports/carried_over.csv", DAY | {"depot": "48.2,16.36", "confirm": "overdue-stops"}, {"ready": [480, 540, 570, -540, 780, 840]}),
    ("stop-lists/zones.csv", SPEED, {"ready": [360, 540]}),
    *((zoned(zone), SPEED, {"ready": [360, 540]}) for zone in ("UTC+02:00", "CEST+2", "GMT+0200 (CEST)", "+0200")),
    (zoned("(UTC-5)", 4), SPEED, {"ready": [360, 540]}),
    (zoned("GMT+5:30", 14), SPEED, {"ready": [360, 510]}),
    (two("8:00 CET,18:00 CET", "9:00 IST,11:00 IST"), SPEED, refused("line 3", "IST")),
    (two("22:00,6:00", "0:30,2:00"), SPEED, NIGHT),
    (two("22:00,30:00", "0:30,2:00"), SPEED, NIGHT),
    (two(",", "12:30 AM,2 AM"), SPEED | {"day": "22:00-6:00"}, NIGHT),
    (two("22:00,6:00,", "23:00,1:00,0:10", "open,close,call"), SPEED, {"ready": [1320, 1380], "due": [1800, 1500], "call_times": [NAN, 1450]}),
    (two("22:00,30:00", "0:30,26:00"), SPEED, refused("line 3", "small-hours")),

    # Numbers that do not show their unit
    ("stop-lists/hours_latlon.csv", SPEED, refused("`time_unit")),
    ("stop-lists/hours_latlon.csv", SPEED | {"time_unit": "hours"}, {"ready": [420, 540, 780], "service": [0, 10, 10]}),
    ("stop-lists/dotted_clock.csv", SPEED, refused("`time_unit", "h.mm")),
    ("stop-lists/dotted_clock.csv", SPEED | {"time_unit": "h.mm"}, {"ready": [480, 570]}),
    (two("28800,64800", "32400,39600"), SPEED, refused("`time_unit")),
    (two("28800,64800", "32400,39600"), {"matrix": "0,900\n900,0\n"}, refused("`time_unit")),
    (two("28800,64800", "32400,39600"), SPEED | {"time_unit": "seconds"}, NINE_TO_ELEVEN),
    (two("28800,64800", "32400,39600"), {"matrix": "0,900\n900,0\n", "time_unit": "seconds", "stops_options": "played_in=seconds"},
        {"legs": [0, 900], "horizon": 36000}),
    (two("800.0,1800.0", "930.0,1100.0"), SPEED, refused("`time_unit", "hhmm")),
    (two("800,1400", "930,1100"), SPEED, refused("`time_unit", "hhmm")),
    (two("800.0,1800.0", "900.0,1100.0"), SPEED | {"time_unit": "hhmm"}, NINE_TO_ELEVEN),
    ("id,ready,due\nd,480,1080\na,500,900\n", reply({"durations": [[0, 90], [90, 0]]}), refused("`time_unit")),
    (two_with("service", 600), SPEED, refused("`service_unit")),
    (two_with("service", 600), SPEED | {"service_unit": "seconds"}, {"service": [0, 10]}),
    (two_with("service_min", 240), SPEED, {"service": [0, 240]}),
    *((two_with("service", cell), SPEED, {"service": [0, 90]}) for cell in ("90 min", "1.5 h", "5400s")),
    (two("46146.333333,46146.75,", "46146.375,46146.458333,0.0625", "open,close,service"), SPEED, NINE | {"service": [0, 90]}),

    # Windows and the working day
    ("stop-lists/one_window_column.csv", SPEED, NINE_TO_ELEVEN),
    (two("8 am - 6 pm", "9 to 11 am", "Time Slot"), SPEED, NINE_TO_ELEVEN),
    (two('"[480, 1080]"', "540-660", "tw"), SPEED, NINE_TO_ELEVEN),
    (two("8:00-18:00", "before 11am", "window"), SPEED, {"ready": [480, 480], "due": [1080, 660]}),
    (two("8:00-18:00", "Anytime", "window"), SPEED, {"ready": [480, 480], "due": [1080, 1080]}),
    (two("8:00-18:00", "8:00-9:00;14:00-16:00", "window"), SPEED, refused("line 3", "window")),
    ("stop-lists/deadline_only.csv", SPEED, {"ready": [480, 480], "due": [1080, 630]}),
    (two("", "11:00", "deadline"), ALL_DAY, {"ready": [480, 480], "due": [1080, 660]}),
    (two(",", "2026-05-04 9:00,2026-05-04 11:00"), ALL_DAY, NINE_TO_ELEVEN),
    (two(",", "46146.375,46146.458333"), ALL_DAY, NINE_TO_ELEVEN),
    (two(",", "32400,39600"), ALL_DAY | {"time_unit": "seconds"}, NINE_TO_ELEVEN),
    ("stop-lists/depot_no_window.csv", SPEED, refused("line 2", "`day")),
    ("stop-lists/depot_no_window.csv", ALL_DAY, {"ready": [480, 540, 840]}),
    ("stop-lists/hhmm.csv", SPEED | {"day": "all day"}, refused("`day`")),
    (two("8:00,18:00", "8:00,8:05"), SPEED, refused("'a'", "tight-windows")),
    (two("8:00,18:00", "19:00,20:00"), SPEED, refused("'a'", "`day`", "after-hours")),
    ("exports/open_end.csv", {}, refused("9,999", "`day`", "long-day")),
    ("exports/open_end.csv", {"day": "480-1020"}, {"horizon": 540}),
    ("stop-lists/one_row_swapped.csv", SPEED, refused("'b'", "far-stops")),
    (two("8:00,18:00", "9:00,11:00").replace("50.05,10", "0,0"), SPEED, refused("long-legs")),

    # The depot, and rows that are no customers
    ("stop-lists/depot_named_warehouse.csv", SPEED, {"ready": [420, 480, 540]}),
    ("stop-lists/depot_by_order_type.csv", SPEED, {"ready": [360, 450, 600], "due": [1080, 1020, 780]}),
    (text_of("stop-lists/depot_named_warehouse.csv").replace("16:00,10", "16:00,0"),
        SPEED | {"depot": "shop b", "day": "7:00-18:00", "columns": "type="}, {"service": [0, 10, 0]}),
    ("stop-lists/hhmm.csv", SPEED | {"depot": "deopt"}, refused("`depot`", "'depot'")),
    ("stop-lists/no_depot_row.csv", SPEED, refused("`depot`")),
    ("stop-lists/no_depot_row.csv", SPEED | {"depot": "49.95,10", "day": ("8:00", "18:00")}, {"due": [1080, 600, 720, 1020]}),
    ("exports/no_depot_row.csv", {"matrix": "exports/matrix_with_depot.csv", "depot": "WH", "day": "8:00-17:00"}, AS_SIX | {"ids": ["WH", *"abcde"]}),
    ("exports/first_row_customer.csv", DAY, refused("line 2", "`depot`")),
    ("fleets/nodepot.csv", SPEED, refused("`depot`", "`day`")),
    ("fleets/nodepot.csv", SPEED | {"depot": "53.8,-1.55", "day": "8:00-17:00"}, {"ids": ["depot", *JOBS[1:5]]}),
    (with_column(CLEAN, "depot", 1, 1, 0), {}, refused("line 3", "`depot`")),
    ("type,x,y,ready,due\nHQ,0,0,0,99\nwarehouse,5,5,9,99\n", {}, refused("line 3", "`depot`")),
    ("name,x,y,ready,due\nshop,0,0,0,99\nMain Warehouse,5,5,0,99\n", {}, refused("line 3", "`depot`")),
    (four_with("Art", "Kunde", "Depot", "Kunde", "Kunde"), SPEED, refused("line 3", "`depot`")),
    ("exports/depot_loading.csv", {}, refused("45", "depot-service")),
    ("exports/end_depot.csv", {"speed": 20}, refused("'6'", "depot-copy")),
    ("exports/end_depot.csv", {"speed": 20, "stops_options": "skip=id=6"}, {"customers": 5, "ignored": ["line 8"]}),
    ("stop-lists/two_depots.csv", SPEED, refused("line 3", "skip=")),
    ("stop-lists/refill.csv", SPEED, refused("line 4", "skip=")),
    ("stop-lists/refill.csv", SPEED | {"columns": "type="}, {"due": [1080, 660, 1080]}),
    (four_with("type,service", "depot,", "job,5", "Ann's place,0", "job,5"), SPEED, refused("line 4", "skip=")),
    (four_with("stop kind", "", "", "Lunch break", "charging_station"), SPEED, refused("line 4", "line 5")),
    (four_with("status", "", "open", "Cancelled", "open"), SPEED, refused("line 4", "skip=status=Cancelled")),
    (four_with("name", "Depot", "a", "b", "Depot (return)"), SPEED, refused("line 5")),
    (four_with("customer type", "", "petrol station", "Dumpling bar", "pickup"), SPEED, AS_FOUR),
    (four_with("type,service", "depot,", "job,5", "care home,9", "home,5"), SPEED, AS_FOUR),
    ("fleets/town-cancelled.csv", TOWN, refused("skip=status=cancelled")),
    ("fleets/town-cancelled.csv", TOWN | {"stops_options": "skip=status=cancelled"}, OPEN_JOBS),
    ("fleets/homes.csv", SPEED, refused("skip=type=technician home")),
    ("fleets/homes.csv", SPEED | {"stops_options": "skip=type=technician home"}, {"ids": JOBS[:3]}),
    ("stop-lists/pickups.csv", SPEED, refused("ignore=pair")),
    (four_with("type,shipment", "depot,", "pickup,S1", "delivery,S1", "delivery,S2"), SPEED, refused("'shipment'", "unpaired")),

    # Columns that are left unread
    *((two_with(title, cell), SPEED, refused(f"ignore={title}", "`columns")) for title, cell in (
        ("unload", 12),
        ("booked at", "8:30"),
        ("svc", 12),
        ("Standzeit", "0:12"),
        ("order handover (min)", 12),
        ("order_placed", "2026-05-04T08:30:00Z"),
        ("Bestellzeit", "8:30"),
        ("urgency level", 3),
    )),
    *((four_with(titles, *cells), SPEED, refused(f"ignore={titles.split(',')[-1]}")) for titles, *cells in (
        ("service,duration", ",", "5,9", "5,8", "5,7"),
        ("service,setup", ",", "5,5", "5,10", "5,0"),
        ("latest_new", "18:00", "11:30", "13:00", "16:00"),
        ("pickup_lat", "48.1", "48.2", "48.3", "48.4"),
        ("timezone", "CET", "CET", "EET", "CET"),
        ("date", "5/4", "5/4", "5/5", "5/4"),
        ("warehouse", "", "north", "south", "north"),
        ("shift_end", "14:00", "", "", ""),
    )),
    *((four_with(*column), SPEED, AS_FOUR) for column in (
        ("service,service level", ",", "5,1", "5,2", "5,3"),
        ("priority,locked", ",", "1,no", "1,no", "1,no"),
        ("actual_start", "", "9:10", "10:05", "12:20"),
        ("Parcels,ZIP,ETA", "0,,", "4,1010,9:40", "1,1020,10:10", "2,1030,12:05"),
        ("address,phone,notes", ",,", "12 High Street,+49 89 1234,Note: ring", "3 Mill Lane,089 55,", "1 A Rd,,by 9"),
        ("state,date", "MD,2026-05-04", "DC,2026-05-04", "VA,2026-05-04", "DC,2026-05-04"),
        ("x,y", "0,0", "0,5", "15,0", "30,33"),
    )),
    (two_with("setup", 5), SPEED | {"stops_options": "ignore=setup"}, {"ignored": ["column 'setup'"]}),
    ("stop-lists/two_windows.csv", SPEED, refused("ignore=tw_start_2;tw_end_2")),
    ("stop-lists/two_windows.csv", SPEED | {"stops_options": "ignore=tw_start_2;tw_end_2"}, {"due": [1080, 540]}),
    ("fleets/skills.csv", TOWN, {"skill": [(), ("plumbing",), ("plumbing",), ("gas", "Ann"), ("gas", "Ann"), ("plumbing",)]}),
    ("fleets/skills.csv", TOWN | {"columns": "locked="}, refused("assigned_technician", "skill=")),
    (four_with("Skills", "", "gas; Heating", "-", "gas"), SPEED, {"skill": [(), ("gas", "Heating"), (), ("gas",)]}),
    (four_with("van", "", "Ann", "", "Bob"), SPEED | {"columns": "assigned=van"}, {"skill": [(), ("Ann",), (), ("Bob",)]}),
    (four_with("assigned_to,locked", ",", "Ann,yes", ",yes", "Bob,no"), SPEED, refused("line 4", "assigned=")),
    (four_with("assigned_to,locked", ",", "Ann,maybe", ",", "Bob,no"), SPEED, refused("line 3", "maybe")),
    ("fleets/skills.csv", TOWN | {"stops_options": SKILLS}, {"ids": JOBS, "skill": None}),

    # Priorities and loads
    (four_with("lateness_weight", "", 3, 1, 2), SPEED, {"priority": [1, 3, 1, 2]}),
    ("stop-lists/priority_zero.csv", SPEED, refused("priority=priority")),
    ("stop-lists/priority_zero.csv", SPEED | {"columns": "priority=priority"}, {"priority": [1, 0, 1]}),
    ("fleets/rank.csv", TOWN, refused("priority=priority", '"priority="')),
    ("fleets/rank.csv", TOWN | {"columns": "priority="}, {"priority": [1] * 6}),
    (four_with("demand,capacity", "0,100", "70,", "1.5,", "0,"), SPEED, LOADS),
    (four_with("Weight (kg),Vehicle capacity", ",100", "70,100", "1.5,100", "0,100"), SPEED, LOADS),
    (four_with("load,payload", ",100 kg", "70 kg,", "1.5kg,", "0,"), SPEED, LOADS),
    (four_with("kg,capacity m3,capacity kg", ",8,100", "70,,", "1.5,,", "0,,"), SPEED, LOADS),
    (four_with("Menge,max", ",100", "70,", "1.5,", "0,"), SPEED | {"columns": "demand=Menge,capacity=max"}, LOADS),
    (four_with("pallets", "", 70, 1.5, 0), SPEED, LOADS | {"capacity": None}),
    (four_with("demand,volume", ",", "70,1", "1.5,1", "0,1"), SPEED, LOADS | {"capacity": None}),
    (four_with("load,capacity", ',"3,500"', '"1,250.5",', '"1,200",', "3,").replace("\nD,", "\n,deg,deg,,,kg,kg\nD,"), SPEED,
        {"demand": [0, 1250.5, 1200, 3], "capacity": 3500}),
    (four_with("demand", 1, 2, "", 4), ALL_DAY | {"depot": "b"}, {"ids": list("bDac"), "demand": [0, 1, 2, 4]}),
    ("fleets/thousands.csv", SPEED | {"columns": "priority=priority"}, {"demand": [0, 12.5, 1200, 40, 7.5]}),

    # Grids
    *((CLEAN, {"matrix": matrix}, GRID) for matrix in (
        "0,1,2\n3,0,4.5\n5,6,0\n",
        "0 1  2\n3 0 4.5\n5 6 0",
        "Minutes by road\r\n\r\n0;1;2;\r\n3;0;4,5;\r\n5;6;0;\r\n".encode("utf-16"),
        "Hub,A,B\n0,1,2\n3,0,4.5\n5,6,0\n",
        "hub,0,1,2\na,3,0,4.5\nb,5,6,0\n",
        "from/to,b,hub,a\na,4.5,3,-\nb,,5,6\nhub,2,0,1\n",
        "\thub\ta\tb\nhub\t\t1\t2\na\t3\t\t4.5\nb\t5\t6\t\n",
    )),
    (NUMBERED, {"matrix": "0,1,2\n3,0,4.5\n5,6,0\n"}, GRID),
    (NUMBERED, {"matrix": "0,1,2\n0,1,2\n3,0,4.5\n5,6,0\n"}, GRID),
    ("id,ready,due,depot\n7,0,9,0\n0,0,9,1\n8,0,9,0\n", {"matrix": "0,3,4.5\n1,0,2\n6,5,0\n"}, GRID | {"ids": list("078"), "coords": None}),
    ("ready,due\n0,99\n9,99\n", {"matrix": ",V1,V2\nV1,0,7\nV2,8,0\n"}, {"legs": [0, 7]}),
    ("ready,due\n0,99\n9,99\n", {"matrix": ",B,A\nB,0,7\nA,8,0\n"}, refused("id=TITLE", "order=stops")),
    *((SIX, {"matrix": f"exports/{name}.csv"}, AS_SIX) for name in ("matrix", "matrix_remarks", "matrix_total_row", "long_from_site")),
    *((SIX, shuffled_grid(seed), IN_MINUTES) for seed in range(12)),
    (SIX, {"matrix": with_column(text_of("exports/matrix.csv"), "next", *IDS[1:], "depot")}, AS_SIX),
    ("exports/order_id.csv", {"matrix": "exports/matrix_shuffled.csv"}, AS_SIX),
    ("exports/one_workbook.xlsx", {"matrix": "exports/one_workbook.xlsx"}, AS_SIX),
    (SIX, {"matrix": "exports/matrix_two_sheets.xlsx"}, refused("sheet=NAME")),
    (SIX, {"matrix": "exports/matrix_two_sheets.xlsx", "matrix_options": "sheet=Time (min)"}, AS_SIX),
    (FOUR, {"matrix": WIDER}, OF_FOUR),
    (FOUR, {"matrix": SPELLED}, OF_FOUR),
    (FOUR, {"matrix": WIDER, "columns": "travel_time=minutes"}, refused("`matrix_columns`")),
    *((CLEAN, {"matrix": matrix}, refused(*names)) for matrix, *names in (
        ("0,1\n3,0\n", "line 1", "3 by 3"),
        ("0,1,2\n3,0,4\n", "line 2"),
        ("0,1,2\n3,0,4\n5,6,0\n1,1,1\n", "line 4"),
        ("0,1,2,3\n3,0,4,3\n5,6,0,3\n1,1,1,0\n", "line 1"),
        ("0,1,2\n3,0,nan\n5,6,0\n", "line 2", "'a' to 'b'"),
        ("0,1,nan\n3,0,4\n5,6,0\n", "line 1", "'hub' to 'b'"),
        ("0,1,2\n3,0,-4\n5,6,0\n", "line 2", "'a' to 'b'"),
        ("hub,a,c\n0,1,2\n3,0,4\n5,6,0\n", "line 1", "'b'"),
    )),
    (THREE, {"matrix": "stop-lists/matrix_null.csv"}, refused("'a' to 'b'")),
    (THREE, {"matrix": "stop-lists/matrix_inf.csv"}, refused("'a' to 'b'")),
    (SIX, {"matrix": text_of("exports/matrix.csv").replace("\ndepot", "\ndepto")}, refused("'depot'", "'depto'")),
    (SIX, {"matrix": "exports/superset_one_label.csv"}, refused("'c'")),
    (SIX, {"matrix": "exports/matrix_forbidden.csv"}, refused("'a' to 'b'", "'d' to 'a'", "slow-legs")),
    (FOUR, {"matrix": "stop-lists/matrix_depot_last.csv"}, refused("matrix-misfit")),
    (FOUR, {"matrix": "0,10,26,78\n0,0,28,71\n0,0,0,64\n0,0,0,0\n"}, refused("zero-times")),

    # A matrix's unit
    ("stop-lists/seconds_latlon.csv", {"matrix": "stop-lists/matrix_seconds.csv"}, OF_THREE),
    ("stop-lists/seconds_titles.csv", {"matrix": "stop-lists/matrix_seconds.csv"}, OF_THREE | {"service": [0, 10, 10]}),
    (THREE, {"matrix": "Seconds by road\n0,900,1200\n9,0,9\n9,9,0\n"}, OF_THREE),
    (THREE, {"matrix": "stop-lists/matrix_seconds.csv"}, refused("`matrix_unit")),
    (THREE, {"matrix": "stop-lists/matrix_seconds.csv", "matrix_unit": "s"}, OF_THREE),
    ("fleets/town.csv", {"matrix": "fleets/town-matrix-seconds.csv"}, refused("`matrix_unit")),
    (THREE, {"matrix": "0,.25,.3\n.2,0,.1\n.3,.1,0\n"}, refused("`matrix_unit")),
    (THREE, {"matrix": "km\n0,5,6\n5,0,5\n5,5,0\n"}, refused("`matrix_unit")),
    (FOUR, {"matrix": "0,1,2,6\n1,0,2,6\n2,2,0,5\n6,6,5,0\n"}, refused("`matrix_unit")),
    (SIX, {"matrix": "exports/distance_matrix.csv"}, refused("`matrix_unit")),
    (SIX, {"matrix": "exports/distance_matrix.csv", "matrix_unit": "minutes"}, {"ids": IDS}),

    # Rows of pairs
    (THREE, {"matrix": "stop-lists/matrix_long.csv"}, OF_THREE),
    (FOUR, {"matrix": PAIRS}, OF_FOUR),
    (FOUR, {"matrix": PAIRS.replace("z,D,33", "z,D,null")}, OF_FOUR),
    (FOUR, {"matrix": PAIRS.replace("\n", " min\n").replace("minutes min", "time")}, OF_FOUR),
    (FOUR, {"matrix": PAIRS.replace("minutes", "fahrzeit"), "columns": "travel_time=fahrzeit"}, OF_FOUR),
    (FOUR, {"matrix": PAIRS.replace("\n", ",7\n").replace("minutes,7", "minutes,distance_km")}, OF_FOUR),
    (FOUR, {"matrix": "von,nach,Dauer\n" + PAIRS.partition("\n")[2], "matrix_columns": "from=von,to=nach,travel_time=Dauer"}, OF_FOUR),
    (FOUR, {"matrix": "stop-lists/matrix_in_traffic.csv"}, refused("'duration_in_traffic'", "travel_time=TITLE")),
    (FOUR, {"matrix": "stop-lists/matrix_in_traffic.csv", "columns": "travel_time=duration"}, OF_FOUR),
    (FOUR, {"matrix": "stop-lists/matrix_in_traffic.csv", "columns": "travel_time=duration_in_traffic"}, {"legs": [0, 18, 47, 140]}),
    (THREE, {"matrix": "from,to,time\ndepot,a,5\n"}, refused("'b'")),
    (THREE, {"matrix": "from,to,time\ndepot,a,5\ndepot,a,6\n"}, refused("line 3", "start=TITLE")),
    (THREE, {"matrix": "from,to,time\ndepto,a,5\n"}, refused("'depto'")),
    (two("8:00,18:00", "9:00,11:00"), {"matrix": "from,to,period,time\ndepot,a,1,9\na,depot,1,9\ndepot,a,2,8\na,depot,2,8\n"}, refused("`periods`")),

    # JSON, and routers' replies
    (THREE, {"matrix": "stop-lists/matrix_list.json"}, OF_THREE),
    (THREE, {"matrix": "stop-lists/matrix_osrm.json"}, OF_THREE),
    (THREE, reply([[0, 1, 2], [1, 0, None], [1, 1, 0]]), refused("'a' to 'b'")),
    *((FOUR, {"matrix": matrix}, OF_FOUR) for matrix in (osrm(), CROSSED_REPLY, WIDER_REPLY)),
    *((SIX, reply(one), IN_MINUTES) for one in replies(SECONDS)),
    *((SIX, reply(one), refused("'a' to 'c'")) for one in replies(NO_ROUTE)),
    (FOUR, {"matrix": "stop-lists/osrm_snapped.json"}, refused("'c'", "moved-stops")),
    (FOUR, {"matrix": "stop-lists/osrm_zero.json"}, refused("'c'", "zero-times")),
    (FOUR, {"matrix": osrm(fallback_speed_cells=[[0, 1], [1, 0]])}, refused("guessed-legs")),
    (FOUR, {"matrix": osrm(sources=at(*(point[::-1] for point in (AT_D, AT_A, AT_B, AT_C))))}, refused("other-places")),
    (SIX, {"matrix": "exports/osrm_stop_moved.json"}, refused("'c'", "0.81 km")),
    ("fleets/places.csv", {"matrix": "fleets/valhalla-far-snap.json"}, refused("'c4'", "1.17 km")),
    ("fleets/places.csv", {"matrix": "fleets/osrm-other-town.json"}, refused("924.59 km")),
    ("fleets/places-one-missing.csv", {"matrix": "fleets/valhalla-base.json"}, refused("'c1'", "0.89 km")),
    ("fleets/places.csv", {"matrix": "fleets/google-quota-error.json"}, refused("Quota exceeded", "625")),
    ("fleets/places.csv", reply(json.loads(text_of("fleets/google-quota-error.json"))[:-1]), refused("625")),
    (FOUR, reply({"code": "TooBig", "message": "Too many table coordinates"}), refused("Too many table coordinates")),
    (SIX, reply({"error_code": 154, "error": "Path distance exceeds the limit"}), refused("Path distance")),
    (SIX, reply({"distances": SECONDS, "info": {"copyrights": ["GraphHopper"]}}), refused("GraphHopper", "out_arrays")),
    (SIX, reply({"distances": SECONDS, "sources": SNAPPED}), refused("openrouteservice", "metrics")),
    (SIX, reply([{"originIndex": 1, "distanceMeters": 5}]), refused("Google Routes", "duration")),
    (SIX, reply({"rows": [{"elements": []}], "status": "OK"}), refused("Distance Matrix")),

    # The published formats
    ("stop-lists/solomon_avail_time.txt", {}, {"ready": [0, 50, 300], "call_times": [0, 0, 220], "vehicles": 2}),
    ("stop-lists/solomon_headerless.txt", {}, {"ready": [0, 50, 300], "due": [500, 150, 400], "service": [0, 10, 10]}),
    ("stop-lists/windows_in_demand_section.vrp", {}, {"ready": [28800, 32400, 36000], "service": [0, 600, 600]}),
    ("stop-lists/release_section.vrp", {"confirm": "release-as-call"}, {"call_times": [0, 0, 220]}),
    ("stop-lists/release_section.vrp", {"depot": "2"}, refused("`depot`")),
    (text_of("stop-lists/release_section.vrp").replace("RELEASE_TIME", "PRIZE"), {}, refused("PRIZE_SECTION", "unmodelled")),
    ("fleets/open-routes.vrp", {}, refused("OVRPTW", "as-vrptw")),
    ("fleets/release-times.vrp", {}, refused("release-as-call")),
    ("exports/mamut/TDVRPTW/n=2/toy.vrp.json", {}, {"customers": 2}),
    ("exports/format_1.toml", {}, refused("--config")),
    # Options that do not fit the file
    (CLEAN, {"sheet": "Stops"}, refused("sheet", ".xlsx")),
    (CLEAN, {"stops_options": {"skip": "cancelled"}}, refused("'cancelled'", "TITLE=VALUE")),
    (CLEAN, {"stops_options": {"separator": ";;"}}, refused("separator", "';;'")),
    (CLEAN, {"stops_options": {"ignore": 3}}, refused("ignore", "3")),
    (CLEAN, {"stops_options": 3}, refused("stops_options")),
    (CLEAN, {"day": 8}, refused("day", "8")),
    (CLEAN, {"matrix_unit": "seconds"}, refused("`matrix_unit`", "`matrix`")),
    (CLEAN, {"service_unit": "seconds"}, refused("`time_unit`")),
    (with_column(CLEAN, "kind", "x", "x", "y"), {"depot": "kind=x"}, refused("line 3", "`depot`")),
    (FOUR, {"matrix": PAIRS, **SPEED}, refused("`matrix`", "`speed`")),
    (two("8:00,18:00", "9:00,11:00"), SPEED | {"day": "8:00-late"}, refused("`day`")),
    (two("0800,1800", "0900,1175"), SPEED | {"time_unit": "hhmm"}, refused("line 3", "'1175'")),
    # Broken cells, rows and matrices
    (two("8:00,18:00", "9:00,11:00").replace("50.05", "95"), SPEED, refused("line 3", "95")),
    (two("8:00,18:00", "11:00,2:00"), SPEED, refused("line 3", "14:15")),
    (two("2026-05-04 8:00,2026-05-04 18:00", "9:00,11:00"), SPEED, refused("line 3", "'9:00'")),
    (two("2026-05-04 6:00Z,2026-05-04 16:00Z", "2026-05-04 9:00,2026-05-04 11:00"), SPEED, refused("line 3", "zone")),
    (two("8:00,18:00,", "9:00,9:10,20", "open,latest_finish,service"), SPEED, refused("line 3", "service")),
    (with_column(CLEAN, "depot", "yes", "maybe", "no"), {}, refused("line 3", "'maybe'")),
    (NUMBERED, {"matrix": "0,0,0\n0,0,0\n0,0,0\n"}, refused("matrix", "0")),
    (NUMBERED, {"matrix": "[[0, 1, 2], [3, 0\n"}, refused("line 2", "JSON")),
    (NUMBERED, {"matrix": "[[0, 1, 2], [3, 0], [5, 6, 0]]\n"}, refused("matrix.txt", "3")),
    (NUMBERED, {"matrix": '{"roads": 3}\n'}, refused("OSRM")),
    (FOUR, {"matrix": WIDER + "a,9,71,28,0,10\n"}, refused("line 7")),
    (FOUR, {"matrix": "from,to,time\nD,a,10\nD,b\n"}, refused("line 3", "2 cells")),
    (FOUR, {"matrix": "from,to,time\ny,z,10\n"}, refused("'D'")),
    (FOUR, {"matrix": osrm(sources=at(AT_D, AT_A, AT_B, [13, 50]))}, refused("km")),
    (SIX, reply([leg | {"fallbackInfo": {}} for leg in google(SECONDS)]), refused("guessed-legs")),
]
# fmt: on
