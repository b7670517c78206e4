"""Write docs/commands.md from the commands' own help, after you have changed a command or a flag.

The page takes the first paragraph of each help text. Later paragraphs appear only in ``--help``.
"""

import re
from collections import Counter
from pathlib import Path
from typing import Any

import typer

from dvrp_agents.cli import app
from dvrp_gym.envs import DispatchEnv, ToleranceEnv
from dvrp_gym.envs.config import KEYWORDS

PAGE = Path(__file__).parents[1] / "docs/commands.md"

_KEYWORDS = {*KEYWORDS, *DispatchEnv.action_keywords, *ToleranceEnv.action_keywords}
_OPENING = """\
# Commands

<!-- scripts/commands.py writes this page. -->

Run `dvrp-gym COMMAND --help` for more detail, or `dvrp-gym --version` for the version.
`--policy` takes [these policies](experiments.md#policies). Bad input ends in one message and a
non-zero exit status.

## Keywords as flags

The [environment's keywords](environment.md#keywords), those of the [Dispatch id](dispatch.md), and
the options for reading [stops](instances.md#options) and [traffic](traffic.md) are flags too:
`spare_vehicles` is `--spare-vehicles`. Write a list as `--factors 1,2`, `None` as
`--max-segment none`, and `False` as `--no-preview`. To sweep over a numeric setting in `compare`,
repeat its flag. `benchmark` takes only the agent's keywords, such as `--observation`."""


def page() -> str:
    group: Any = typer.main.get_command(app)
    items = {name: _items(command) for name, command in group.commands.items()}
    uses = Counter(item for listed in items.values() for item in listed.values())

    parts = [_OPENING]
    for name, command in group.commands.items():
        own = [item for item in items[name].values() if uses[item] == 1]
        shared = [f"`{flag}`" for flag, item in items[name].items() if uses[item] > 1]
        parts += [f"## {name}", _first_paragraph(command.help), "\n".join(own)]
        parts.append(f"It also takes these [shared flags](#shared-flags): {', '.join(shared)}.")
    parts += ["## Shared flags", "\n".join(sorted(item for item in uses if uses[item] > 1))]
    return "\n\n".join(parts) + "\n"


def _items(command: Any) -> dict[str, str]:
    """Map each flag to its list item, except the keywords that other pages describe."""
    items = {}
    for flag in command.params:
        if flag.hidden or (flag.rich_help_panel and flag.name in _KEYWORDS):
            continue
        name = flag.opts[0] if flag.opts[0].startswith("--") else flag.name.upper()
        item = f"- `{name}`: {_first_paragraph(flag.help)}"
        if flag.required:
            item += " Required."
        elif flag.default is not None and flag.default is not False:
            default = flag.default.as_posix() if isinstance(flag.default, Path) else flag.default
            item += f" Default: {default}."
        items[name] = item
    return items


def _first_paragraph(text: str) -> str:
    """Return the first paragraph, with each flag in backticks."""
    return re.sub(r"(?:inspect )?--[\w-]+", r"`\g<0>`", text.partition("\n\n")[0])


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
