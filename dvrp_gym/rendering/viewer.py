"""The ``rgb_array`` and ``human`` render modes."""

import logging

import numpy as np
from matplotlib.figure import Figure

from dvrp_gym.rendering.figures import FRAME_INCHES, draw_frame, pixels
from dvrp_gym.rendering.scene import Scene
from dvrp_gym.simulation import Simulation


class Viewer:
    """Draws a day as it stands, frame after frame. An environment makes one for ``render``.

    Args:
        window: Show the frames in a window, in place of returning their pixels.
        fps: Frames a second, in the window.
    """

    def __init__(self, window: bool, fps: float) -> None:
        self._window, self._fps = window, fps
        if window:
            from matplotlib import pyplot

            # pyplot.figure would make this the current figure, and the user's plots would go there.
            self._manager = pyplot.new_figure_manager(0, figsize=FRAME_INCHES)
            self._manager.set_window_title("dvrp-gym")
            self._figure = self._manager.canvas.figure
            if self._figure.canvas.required_interactive_framework:
                self._figure.show()
            else:
                logging.getLogger(__name__).warning(
                    "matplotlib cannot open a window here. Try render_mode='rgb_array' or 'ansi'."
                )
        else:
            self._figure = Figure(figsize=FRAME_INCHES, dpi=100)

    def show(self, day: Simulation, deciding: int | None) -> np.ndarray | None:
        """Draw a frame.

        Args:
            day: The day to draw.
            deciding: The late vehicle that a decision is due for, which is marked; or None.

        Returns:
            The pixels as a (720, 720, 3) array of bytes, or None if they went to the window.
        """
        draw_frame(self._figure, Scene(day, deciding=deciding))
        if not self._window:
            return pixels(self._figure)
        canvas = self._figure.canvas
        if canvas.required_interactive_framework:
            canvas.draw_idle()
            canvas.start_event_loop(1 / self._fps)
        return None

    def close(self) -> None:
        if self._window:
            self._manager.destroy()
