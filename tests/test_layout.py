"""Imports point one way, and the plan has one owner."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parents[1]
FILES = {
    ".".join(path.relative_to(top).with_suffix("").parts).removesuffix(".__init__"): path
    for top, package in ((ROOT, "dvrp_gym"), (ROOT / "agents", "dvrp_agents"))
    for path in (top / package).rglob("*.py")
}


def test_no_modules_import_each_other():
    def imported(name):
        for node in ast.walk(ast.parse(FILES[name].read_text())):
            if isinstance(node, ast.ImportFrom):
                for alias in node.names:
                    inner = f"{node.module}.{alias.name}"
                    yield inner if inner in FILES else node.module

    graph = {name: set(imported(name)) & set(FILES) for name in FILES}
    assert len(list(TopologicalSorter(graph).static_order())) == len(FILES)


def test_only_the_dispatcher_changes_the_plan_or_a_vehicle():
    writes = re.compile(r"\b(plan|vehicle|vehicles\[\w+\])\.(\w+(\[.*\])? [+-]?= |insert|remove)")
    writers = {name for name, path in FILES.items() if writes.search(path.read_text())}
    outside_the_search = {name for name in writers if not name.startswith("dvrp_gym.dispatch")}
    assert outside_the_search == {"dvrp_gym.simulation.dispatcher"}
