"""Rewrite what follows from the declarations in ``Settings``, after you have changed them.

That is the manual's tables of settings, and the list of keywords that editors read.
"""

import dataclasses
import inspect
import re
from pathlib import Path

from dvrp_gym.instances.readers import ReadOptions
from dvrp_gym.simulation.declaration import Topic
from dvrp_gym.simulation.settings import DECLARED, Settings

ROOT = Path(__file__).parents[1]


def manual(text: str) -> str:
    tables = []
    for topic in Topic:
        rows = [f"### {topic}\n", "| keyword | default | meaning |", "| --- | --- | --- |"]
        for setting in DECLARED.values():
            if setting.topic is topic:
                default = repr(setting.default).replace("'", '"')
                rows.append(f"| `{setting.name}` | `{default}` | {setting.help} |")
        tables.append("\n".join(rows))
    start, end = "<!-- scripts/keywords.py writes from here -->", "<!-- to here -->"
    return "\n\n".join([text[: text.index(start)] + start, *tables, text[text.index(end) :]])


def arguments(text: str) -> str:
    start = "from Settings and ReadOptions.\n"
    lines = [text[: text.index(start)] + start]
    for field in (*dataclasses.fields(Settings), *dataclasses.fields(ReadOptions)):
        without_modules = re.sub(r"(\w+\.)+", "", inspect.formatannotation(field.type))
        lines.append(f"    {field.name}: {without_modules}\n")
    return "".join(lines)


WRITERS = {ROOT / "docs/environment.md": manual, ROOT / "dvrp_gym/envs/arguments.py": arguments}

if __name__ == "__main__":
    for path, rewrite in WRITERS.items():
        path.write_text(rewrite(path.read_text("utf-8")), "utf-8")
