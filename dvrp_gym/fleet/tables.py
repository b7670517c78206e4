"""Reading a fleet's tables: complete each one's layout, and then read by it."""

import copy
from pathlib import Path

from dvrp_gym.fleet.cells.table import open_table
from dvrp_gym.fleet.checks.scope import check_scope
from dvrp_gym.fleet.checks.unread import check_unread
from dvrp_gym.fleet.guesses import matrix as guesses
from dvrp_gym.fleet.guesses.header import guess_sheet
from dvrp_gym.fleet.guesses.stops import guess_stop_list
from dvrp_gym.fleet.guesses.trips import guess_log, guess_trips_header
from dvrp_gym.fleet.layout import MatrixLayout, StopsLayout, TripsLayout
from dvrp_gym.fleet.readers.road_times import RoadTimes
from dvrp_gym.fleet.readers.stop_list import StopList
from dvrp_gym.fleet.readers.trips import read_log, roles_of, trips_sheet
from dvrp_gym.instances.formats.input_file import InputFile
from dvrp_gym.instances.instance import Instance
from dvrp_gym.instances.options import ReadOptions
from dvrp_gym.instances.reading import TripLog


def read_stop_list(
    file: InputFile, options: ReadOptions, layout: StopsLayout, matrix: MatrixLayout
) -> Instance:
    guess_sheet(file, layout)
    paths = [Path(path).expanduser() for path in options.matrices()]
    if paths and layout.speed is not None:
        raise file.error(None, "give a `matrix` or a `speed`, not both.")
    of_a_matrix = [name for name in options.given() if name.startswith(("matrix_", "periods"))]
    if not paths and (of_a_matrix or matrix.columns):
        name = f"`{of_a_matrix[0]}`" if of_a_matrix else "the column travel_time"
        raise file.error(None, f"{name} is for a `matrix`, and none is given.")

    layouts = [matrix] if len(paths) == 1 else [copy.deepcopy(matrix) for _ in paths]
    first = guesses.open_matrix(paths[0], layouts[0], file) if paths else None
    guess_stop_list(file, layout, first)
    stop_list, roads = StopList(file, layout, has_matrix=bool(paths)), None
    check_scope(stop_list)
    if first is not None:
        roads = RoadTimes(paths, stop_list.stops(), stop_list.scale, stop_list.day)
        for number, (path, own) in enumerate(zip(paths, layouts, strict=True)):
            matrix_file = guesses.open_matrix(path, own, file) if number else first
            guesses.guess_matrix(matrix_file, own, roads.stops)
            roads.read(matrix_file, own)
        guesses.keep_shared(layouts, matrix)
        guesses.guess_matrix_unit(roads, matrix)
        roads.lay_out(matrix, stop_list.order)
    instance = stop_list.instance(roads, options.rounding or "none")
    check_unread(stop_list)
    return instance


def read_log_of_trips(path: Path, layout: TripsLayout) -> TripLog:
    file = open_table(path, layout)
    guess_sheet(file, layout)
    guess_trips_header(file, layout)
    if (roles := roles_of(layout)) is None:
        raise file.error(
            1,
            "a log of trips needs planned and actual durations, or departure and arrival times. "
            'Name its columns with `trips_columns="planned=TITLE,actual=TITLE"`. The fields are '
            f"{', '.join(layout.ROLES)}.",
        )
    sheet = trips_sheet(file, layout)
    guess_log(sheet, layout, roles)
    return read_log(sheet, layout, roles)
