"""``fleet.toml``: what ``inspect --save`` understood, corrected by the user, and read again."""

import ast
import json
import re
import shutil
import warnings
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from typer.testing import CliRunner

import dvrp_gym
from dvrp_agents import compare
from dvrp_agents.cli import app
from dvrp_gym import InputError, Settings, load_config, load_instance
from dvrp_gym.instances.options import READ_KEYWORDS
from tests.fleet.cases import DUE, HERE, IDS, READY, ROADS, with_column
from tests.helpers import run

FLEET = Path(__file__).parents[2] / "docs" / "fleet"


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(HERE / "exports", tmp_path / "files"))


def command(words):
    return CliRunner().invoke(app, words.split(), catch_exceptions=False).stdout


def save(words, record="fleet.toml"):
    command(f"inspect {words} --save {record}")
    return Path(record).read_text()


def set_lines(*lines):
    """As a user would: each takes the place of the line with its key, set or not."""
    text = Path("fleet.toml").read_text()
    for line in lines:
        key = re.escape(line.partition(" =")[0])
        text, count = re.subn(rf"^(# )?{key} =.*", line, text, flags=re.MULTILINE)
        assert count == 1, line
    Path("fleet.toml").write_text(text)


def stops_of(record="fleet.toml", **overrides):
    keywords = load_config(record, **overrides)
    options = {name: keywords[name] for name in READ_KEYWORDS if name in keywords}
    return load_instance(keywords["instance"], **options)


def delays(trips, **options):
    model = Settings.of(trips=trips, **options).delays()
    return model.planned.tolist(), model.delays.tolist()


def is_the_day(instance):
    found = instance.ids, instance.ready.tolist(), instance.due.tolist()
    return found == (IDS, READY, DUE) and np.allclose(instance.travel_times, ROADS)


@pytest.mark.parametrize(
    "files",
    [
        "stops.csv --matrix matrix_remarks.csv",
        "stops.csv --matrix long_from_site.csv --trips trips_planned_and_delay.csv",
        "order_id.csv --matrix matrix_shuffled.csv",
        "one_workbook.xlsx --matrix one_workbook.xlsx",
    ],
)
def test_a_saved_record_gives_the_same_day_and_leaves_nothing_to_guess(files):
    first = save(files)
    assert "# Guessed." in first and is_the_day(stops_of())
    assert "Guessed" not in save("--config fleet.toml", "again.toml")
    assert load_config("again.toml") == load_config("fleet.toml")


def test_tomorrows_export_reads_with_todays_record():
    save("stops.csv --matrix matrix.csv")
    Path("tomorrow.csv").write_text(
        "id,latest,earliest,lat,lon,service_min,vehicles\n"
        "e,9:30,9:00,52.48,13.44,5,\ndepot,16:00,7:00,52.52,13.4,,3\n"
    )
    instance = stops_of(instance="tomorrow.csv")
    assert (instance.ids, instance.due.tolist()) == (("depot", "e"), [960, 570])
    assert (instance.travel_times[0, 1], instance.vehicles) == (ROADS[0, 5], 3)


def test_a_log_has_a_record_of_its_own():
    save("trips.csv")
    words = "inspect trips_one_forgotten.csv --config fleet.toml --json"
    with pytest.raises(InputError, match="line 9"):
        command(words)
    assert json.loads(command(f"{words} --trips-options confirm=long-trips"))["trips"] == "60"


def test_tomorrows_changes_are_not_guessed_at():
    save("stops.csv --speed 20")
    text = Path("stops.csv").read_text()
    Path("stops.csv").write_text(text.replace("service_min", "service_sec"))
    with pytest.raises(InputError, match=r"service=service_min.*column"):
        stops_of()
    Path("stops.csv").write_text(re.sub(r":(\d\d)", r"\1", text))
    with pytest.raises(InputError, match=r"not a clock time.*time_unit"):
        stops_of()
    Path("stops.csv").write_text(with_column(text, "priority", "", 1, 5, 1, 1, 1))
    with pytest.raises(InputError, match="'priority' is ignored"):
        stops_of()


def test_a_doubt_outlives_the_saving_until_it_is_confirmed():
    Path("hours.csv").write_text("id,lat,lon,ready,due\ndepot,50,10,7,17\na,50.05,10,9,11\n")
    with pytest.raises(InputError, match="time_unit"):
        save("hours.csv --speed 30")
    with pytest.raises(InputError, match="time_unit"):
        stops_of()
    set_lines('time_unit = "hours (?)"')  # as 0.4 saved it
    with pytest.raises(InputError, match=r"time_unit.*guess"):
        stops_of()
    set_lines('time_unit = "hours"')
    assert stops_of().due.tolist() == [1020, 660]


def test_any_table_is_read_by_editing_the_record():
    rows = ["Tourenplan", "", "Kunde~Von~Bis~Art"]
    rows += [
        f"{name}~{start // 60}.{start % 60:02}~{end // 60}.{end % 60:02}~{name == 'depot'}"
        for name, start, end in zip(IDS, READY, DUE, strict=True)
    ]
    Path("plan.txt").write_text("\n".join([*rows, "z~1~2~storniert"]))
    np.savetxt("roads.txt", 60 * ROADS[::-1, ::-1], "%.0f")
    with pytest.raises(InputError, match="columns="):
        save("plan.txt --matrix roads.txt")
    set_lines(
        'stops_options.separator = "~"',
        "stops_options.header = 3",
        'stops_options.skip = ["Art=storniert"]',
        'columns.id = "Kunde"',
        'columns.ready = "Von"',
        'columns.due = "#3"',
        'time_unit = "h.mm"',
        'depot = "Art=True"',
        'matrix_options.order = ["e", "d", "c", "b", "a", "depot"]',
        'matrix_unit = "seconds"',
    )
    assert is_the_day(stops_of())


def test_a_table_without_a_header():
    for name in ("stops.csv", "trips.csv"):
        Path(f"bare_{name}").write_text(Path(name).read_text().partition("\n")[2])
    columns = "id=#1,lat=#2,lon=#3,ready=#4,due=#5,service=#6,vehicles=#7"
    assert is_the_day(load_instance("bare_stops.csv", matrix="matrix.csv", columns=columns))
    assert delays("bare_trips.csv", trips_columns="planned=#1,actual=#2") == delays("trips.csv")


def test_a_refusal_names_the_line_to_set():
    Path("odd.csv").write_text(Path("stops.csv").read_text().replace("latest", "bis"))
    said = run("inspect", "odd.csv", "--speed=20", "--save=fleet.toml", ok=False).stderr
    assert 'columns.due = "TITLE"' in said and "Set that in fleet.toml." in said
    set_lines('columns.due = "bis"')
    assert stops_of().due.tolist() == DUE


def test_the_draft_of_a_refused_file_silences_no_doubt():
    text = with_column(Path("stops.csv").read_text(), "priority", "", 1, 0, 1, 1, 1).replace(
        "latest", "bis"
    )
    Path("odd.csv").write_text(text.replace("service_min", "Dauer (min)"))
    with pytest.raises(InputError, match="no due column"):
        save("odd.csv --speed 20")
    set_lines('columns.due = "bis"')
    with pytest.raises(InputError, match=r"'Dauer \(min\)' is ignored"):
        stops_of()
    set_lines('columns.service = "Dauer (min)"')
    with pytest.raises(InputError, match="'priority' may hold ranks"):
        stops_of()
    set_lines('columns.priority = "priority"')
    assert stops_of().priority.tolist() == [1, 1, 0, 1, 1, 1]


def test_paths_are_relative_to_the_record(tmp_path, monkeypatch):
    Path("stops.csv").rename("r201")  # which is also the name of an instance
    save("./r201 --matrix matrix.csv", "records/fleet.toml")
    monkeypatch.chdir(tmp_path)
    Path("files").rename("moved")
    assert is_the_day(stops_of("moved/records/fleet.toml"))


def test_users_text_stays_text():
    title = 'Zeit "bis" \\ # ü\u2028x'
    quoted = '"' + title.replace('"', '""') + '"'
    Path("odd.csv").write_text(Path("stops.csv").read_text().replace("latest", quoted), "utf-8")
    words = ["inspect", "odd.csv", "--speed=20", f"--columns=due={title}", "--save=fleet.toml"]
    CliRunner().invoke(app, words, catch_exceptions=False)
    assert load_config("fleet.toml")["columns"]["due"] == title


def test_corrections_survive_any_number_of_runs():
    save("stops.csv --speed 20")
    set_lines('stops_options.skip = ["id=e"]  # It has moved away.')
    corrected = Path("fleet.toml").read_text()
    for refused in ("stpos.csv", "stops.csv --vehicles 0", "stops.csv --columns due=bis"):
        with pytest.raises(InputError):
            save(refused)
        assert Path("fleet.toml").read_text() == corrected
    for words in ("stops.csv --speed 30", "trips.csv", "stops.csv", "--config fleet.toml"):
        save(words)
        assert (stops_of().ids, load_config("fleet.toml")["speed"]) == (IDS[:-1], 30)
    assert Path("fleet.toml.bak").read_text() == corrected


def test_no_record_replaces_another_file_or_names_a_missing_one():
    Path("project.toml").write_text("[project]\n")
    for words, record in (("stops.csv --speed 20", "project.toml"), ("stpos.csv", "new.toml")):
        with pytest.raises(InputError):
            save(words, record)
    assert Path("project.toml").read_text() == "[project]\n" and not Path("new.toml").exists()


def test_a_confirmed_doubt_is_recorded_and_later_ones_are_added():
    save("depot_loading.csv --confirm depot-service")
    assert stops_of().service[0] == 0
    assert load_config("fleet.toml", confirm="delays")["confirm"] == ["depot-service", "delays"]


def test_a_record_that_turned_the_capacity_off_still_does():
    Path("fleet.toml").write_text('format = 1\ncapacity = "none"\n')
    assert load_config("fleet.toml") == {"capacity": "ignore"}


def test_flags_override_the_record():
    save("stops.csv --matrix matrix.csv --sigma 5 --vehicles 4")
    shown = json.loads(command("inspect --config fleet.toml --json --vehicles 3 --speed 20"))
    assert (shown["fleet"], shown["travel times from"]) == ("3", "straight lines at 20 km/h")
    assert "sigma 5" in shown["delays"]
    keywords = load_config("fleet.toml", columns={"service": ""})
    assert (keywords["columns"]["service"], keywords["columns"]["due"]) == ("", "latest")


@pytest.mark.parametrize("titles", ["planned,actual", "departure,planned_arrival,arrival"])
@pytest.mark.parametrize("flags", ["", "--trips-unit minutes"])
def test_a_logs_unit_can_be_changed_after_the_saving(titles, flags):
    start = "0," if "departure" in titles else ""
    rows = [start + row for row in ("600,660", "600,540", "900,900")] * 20
    Path("log.csv").write_text("\n".join([titles, *rows]))
    save(f"log.csv {flags}")
    keywords = load_config("fleet.toml", trips_unit="seconds")
    assert dvrp_gym.Settings.of(**keywords).delays().reading.unit == "seconds"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("speed = 20", "needs the line format = 1"),
        ("format = 2", "needs a newer dvrp-gym"),
        ("format = 1\nsped = 20", "'sped' is unknown. Did you mean 'speed'"),
        ("format = 1\ncolumns.deu = 'x'", "deu"),
        ("format = 1\n[matrix_options]\nshet = 'x'", "shet"),
        ("format = 1\ntrips_options.header = 'top'", "trips_options.header must be"),
        ("format = 1\ntime_unit = 'weeks'", "time_unit must be"),
        ("format = 1\nsigma = -1", "sigma must be"),
        ('format = 1\ninstance = "C:\\new\\table.csv"', "with / between folders"),
        pytest.param("format = 1\nsigma = " + "9" * 5001, "too many digits", id="digits"),
        pytest.param("format = 1\nsigma = 0x" + "f" * 5001, "thousands of digits", id="hex"),
        ("format = 1\nday = ", "not valid TOML.*line 2"),
    ],
)
def test_a_wrong_record(text, message):
    Path("fleet.toml").write_text(text + "\n")
    with pytest.raises(InputError, match=rf"fleet\.toml: .*{message}"):
        load_config("fleet.toml")


def test_the_commands_and_the_env_play_the_same_days_with_a_record():
    shutil.copytree(FLEET, ".", dirs_exist_ok=True)
    shutil.copy(Path(__file__).parent / "fleets/example-now.json", "now.json")
    flags = "--matrix matrix.csv --trips trips.csv --scale-to-trips"
    save(f"stops.csv {flags}")
    for words in (
        "simulate --json",
        "compare --json --seeds 2 --jobs 1 --policy fixed:1sigma",
        "advise --json --state now.json --samples 4 --tracking 0.5",
    ):
        by_flags = command(f"{words} --instance stops.csv {flags}")
        assert json.loads(command(f"{words} --config fleet.toml")) == json.loads(by_flags)
    keywords = load_config("fleet.toml")
    env = gymnasium.make("dvrp_gym:DVRPTW-Tolerance-v1", **keywords)
    env.reset(seed=0)
    while not (step := env.step(env.action_space.n - 1))[2]:
        pass
    (row,) = compare(policies=["fixed:inf"], seeds=1, jobs=1, **keywords).rows
    assert step[4]["cost"] == pytest.approx(row["cost"])


def test_every_command_on_files_has_config_among_the_flags_about_files():
    for name in ("compare", "simulate", "advise", "inspect", "train", "reproduce"):
        panel = command(f"{name} --help").partition("Your files")[2].partition("╰")[0]
        assert "--config" in panel and "--sigma " not in panel


def test_a_stored_record_of_format_1():
    with warnings.catch_warnings(action="error"):
        assert is_the_day(stops_of("format_1.toml"))


def test_the_second_step_imports_no_guesses():
    readers = Path(dvrp_gym.__file__).parent / "fleet"
    modules = [*readers.glob("readers/*.py"), *readers.glob("cells/*.py")]
    nodes = [node for path in modules for node in ast.walk(ast.parse(path.read_text()))]
    imported = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    assert "dvrp_gym.fleet.layout" in imported
    assert [name for name in imported if "guesses" in name] == []
    assert [node for node in nodes if getattr(node, "attr", "") == "guess"] == []
