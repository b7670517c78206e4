import warnings

import matplotlib
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager

from dvrp_agents import compare
from dvrp_gym import generate_instance, simulate
from dvrp_gym.rendering import animate_day, fonts, plot_day
from dvrp_gym.rendering.inputs import plot_stops

NAME = "上海"


@pytest.fixture
def installed(monkeypatch):
    """The files of the machine's fonts, none of which matplotlib has listed yet."""
    files = []
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: files)
    monkeypatch.setattr(font_manager.fontManager, "ttflist", font_manager.fontManager.ttflist[:])
    monkeypatch.setattr(fonts, "_warned_of", set())
    for cached in (fonts._installed_fonts, fonts._families_for):
        cached.cache_clear()
    yield files
    for cached in (fonts._installed_fonts, fonts._families_for):
        cached.cache_clear()


def font_with(characters, path):
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    pen.lineTo((400, 800))
    pen.lineTo((800, 0))
    pen.closePath()
    names, builder = [".notdef", "triangle"], FontBuilder(1000)
    builder.setupGlyphOrder(names)
    builder.setupCharacterMap(dict.fromkeys(map(ord, characters), "triangle"))
    builder.setupGlyf(dict.fromkeys(names, pen.glyph()))
    builder.setupHorizontalMetrics(dict.fromkeys(names, (1000, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": path.stem, "styleName": "Regular", "psName": path.stem})
    builder.setupOS2(usWeightClass=400)
    builder.setupPost()
    builder.save(path)
    return str(path)


def warnings_of_every_picture(folder):
    instance = generate_instance(customers=4, seed=0).replace(name=NAME)
    day, settings = simulate(instance), dict.copy(matplotlib.rcParams)
    with warnings.catch_warnings(record=True, action="always") as said:
        plot_day(day, folder / "day.png")
        animate_day(day, folder / "day.gif", frames=2)
        plot_stops(instance, folder / "instance.svg")
        compare(instance, {NAME: "fixed:inf"}, seeds=2, jobs=1, out=folder / "out")
    assert dict.copy(matplotlib.rcParams) == settings
    return [str(warning.message) for warning in said]


def test_installed_fonts_fill_in_for_each_other(installed, tmp_path):
    """matplotlib warns of each character that it draws as a box."""
    (tmp_path / "Broken.ttf").write_text("no font")
    installed.append(str(tmp_path / "Broken.ttf"))
    installed += [font_with(NAME[n], tmp_path / f"Triangles{n}.ttf") for n in range(2)]
    assert warnings_of_every_picture(tmp_path) == []


def test_one_warning_says_what_to_install(installed, tmp_path):
    (said,) = warnings_of_every_picture(tmp_path)
    assert NAME in said and "fonts-noto-cjk" in said
