"""The replay as one HTML file, put together from the files in ``page/``."""

import html
import json
from importlib.resources import files
from os import PathLike
from pathlib import Path
from string import Template

from dvrp_agents.analysis.outline import Outline
from dvrp_agents.plumbing.files import write_atomically
from dvrp_agents.replaying.one_day import Played
from dvrp_gym import InputError
from dvrp_gym.outputs import check_replaceable

_SCRIPTS = (
    "words",
    "day",
    "drawing",
    "map",
    "timeline",
    "decisions",
    "figures",
    "tooltip",
    "side",
    "keys",
    "main",
)


class Replay:
    """The page that ``replay`` returns. A notebook displays it as the result of a cell.

    Args:
        outline: The day and its policies.
        played: The day as each policy played it.

    Attributes:
        html: The page's HTML, which needs no server and no network.
        days: A dict from each policy's name to its finished ``Simulation``.
    """

    def __init__(self, outline: Outline, played: list[Played]) -> None:
        from dvrp_agents.replaying.content import content_of  # which imports matplotlib

        self.days = {one.policy: one.day for one in played}
        content = json.dumps(content_of(outline, played), separators=(",", ":"), allow_nan=False)
        self.html = Template(_read("page.html")).substitute(
            style=_read("page.css"),
            content=content.replace("<", "\\u003c"),  # so that no name can end the script element
            script="\n".join(_read(f"{name}.js") for name in _SCRIPTS),
        )

    def save(self, path: str | PathLike[str]) -> None:
        """Write the page to a file.

        Args:
            path: A file whose name ends in ``.html``. It may exist only if it is a replay.
        """
        file = Path(path).expanduser()
        if file.suffix.lower() not in (".html", ".htm"):
            raise InputError(f"The replay's file must end in .html or .htm, not {file.name!r}.")
        check_replaceable(file, "replay")
        file.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(file, self.html)

    def _repr_html_(self) -> str:
        """Return the page in an iframe, which keeps it apart from the notebook's own styles."""
        return (
            f'<iframe title="Replay" sandbox="allow-scripts" srcdoc="{html.escape(self.html)}" '
            'style="width: 100%; height: 860px; border: 1px solid #ccc"></iframe>'
        )


def _read(name: str) -> str:
    return (files("dvrp_agents.replaying") / "page" / name).read_text(encoding="utf-8")
