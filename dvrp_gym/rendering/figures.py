"""Whole pictures: a frame, a day's plot and its animation."""

import textwrap
from os import PathLike

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from dvrp_gym.outputs import check_replaceable
from dvrp_gym.rendering.route_map import draw_map
from dvrp_gym.rendering.scene import Scene
from dvrp_gym.rendering.timeline import draw_timeline
from dvrp_gym.simulation import Simulation

FRAME_INCHES = (7.2, 7.2)
_TITLE_WIDTH = 130  # characters
_FRAMES, _FRAME_MS, _LAST_FRAME_MS = 80, 150, 2000


def draw_frame(figure: Figure, scene: Scene, title: str = "", end: float | None = None) -> None:
    """Draw the map, or the timeline if there are no coordinates. ``end`` fixes the view."""
    figure.clear()
    axes = figure.add_axes((0.1, 0.15, 0.87, 0.76))
    if scene.instance.coords is None:
        draw_timeline(axes, scene, end)
    else:
        draw_map(axes, scene, None if end is None else scene.instance.coords)
    axes.set_title(
        f"{textwrap.fill(title or scene.instance.name, 90)}\n{scene.headline()}",
        fontsize=10,
        parse_math=False,
    )


def pixels(figure: Figure) -> np.ndarray:
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3].copy()


def save_picture(figure: Figure, path: str | PathLike[str]) -> None:
    check_replaceable(path, "picture")
    figure.savefig(path, dpi=110)


def map_beside_a_chart(
    scene: Scene, height: float, side: float
) -> tuple[Figure, Axes | None, Axes]:
    """Return a figure, its map if there are coordinates, and empty axes. Sizes are in inches."""
    if scene.instance.coords is None:
        figure = Figure(figsize=(12, height), layout="constrained")
        return figure, None, figure.subplots()
    figure = Figure(figsize=(side + 9, height), layout="constrained")
    route_map, chart = figure.subplots(1, 2, width_ratios=(side, 9))
    draw_map(route_map, scene)
    return figure, route_map, chart


def plot_day(day: Simulation, path: str | PathLike[str], title: str = "") -> None:
    """Save a picture of a day: the map, beside a timeline for each vehicle.

    Without coordinates, only the timeline is drawn. A file with clock times gets a clock axis.

    Args:
        day: A finished day, as ``simulate`` returns it, or one that is under way.
        path: The file to write. Its extension sets the format: .png, .pdf or .svg.
        title: The heading. Default: the instance's name.
    """
    scene, summary = Scene(day), day.summary()
    height = float(np.clip(2 + 0.36 * len(scene.in_use()), 5.6, 16))
    figure, _, timeline = map_beside_a_chart(scene, height, side=min(height, 10) - 0.6)
    draw_timeline(timeline, scene)
    totals = ", ".join(
        f"{name.replace('_', ' ')} {round(value, 1):,}" for name, value in summary.items()
    )
    heading = textwrap.fill(title or day.instance.name, _TITLE_WIDTH)
    figure.suptitle(f"{heading}\n{totals}", fontsize=11, parse_math=False)
    save_picture(figure, path)


def animate_day(
    day: Simulation, path: str | PathLike[str], title: str = "", frames: int = _FRAMES
) -> None:
    """Save an animation of a day, from where it began to where the day stands.

    Args:
        day: A finished day, as ``simulate`` returns it, or one that is under way.
        path: The file to write, as a GIF.
        title: The heading. Default: the instance's name.
        frames: The number of frames, which are evenly spaced over the day.
    """
    check_replaceable(path, "animation")
    figure, images = Figure(figsize=FRAME_INCHES, dpi=90), []
    for time in np.linspace(Scene(day).began, day.now, max(frames, 2)).tolist():
        draw_frame(figure, Scene(day, time), title, day.now)
        images.append(Image.fromarray(pixels(figure)).quantize(method=Image.Quantize.FASTOCTREE))
    durations = [_FRAME_MS] * (len(images) - 1) + [_LAST_FRAME_MS]
    images[0].save(path, "GIF", save_all=True, append_images=images[1:], duration=durations, loop=0)
