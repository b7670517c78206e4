"""Rewrite the manual's tables of settings, after you have changed a declaration."""

from pathlib import Path

from dvrp_gym.simulation.declaration import Topic
from dvrp_gym.simulation.setting_fields import DECLARED

PAGE = Path(__file__).parents[1] / "docs/environment.md"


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


if __name__ == "__main__":
    PAGE.write_text(manual(PAGE.read_text("utf-8")), "utf-8")
