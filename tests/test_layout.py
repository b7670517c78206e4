"""Imports point one way, and the plan has one owner."""

import ast
import re
from dataclasses import fields
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

from dvrp_gym.dispatch import Plan
from dvrp_gym.simulation.vehicle import Vehicle

ROOT = Path(__file__).parents[1]
FILES = {
    ".".join(path.relative_to(top).with_suffix("").parts).removesuffix(".__init__"): path
    for top, package in ((ROOT, "dvrp_gym"), (ROOT / "agents", "dvrp_agents"))
    for path in (top / package).rglob("*.py")
}


def imports_of(name):
    """Yield each of our modules that this one imports, and whether it does so on being loaded."""
    tree = ast.parse(FILES[name].read_text())
    for_types = [node for node in tree.body if isinstance(node, ast.If)]
    skipped = {inner for node in for_types for inner in ast.walk(node)}
    for node in set(ast.walk(tree)) - skipped:
        if isinstance(node, ast.ImportFrom) and node.module in FILES:
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                yield inner if inner in FILES else node.module, node in tree.body


def test_no_modules_import_each_other():
    graph = {name: {module for module, _ in imports_of(name)} for name in FILES}
    assert len(list(TopologicalSorter(graph).static_order())) == len(FILES)


def test_imports_point_down_the_manuals_list():
    layout = (
        (ROOT / "docs/development.md").read_text().partition("## Layout")[2].partition("\n## ")[0]
    )
    rows = [
        re.findall(r"`(dvrp_\w+\.\w+)`", row.split("|")[1]) for row in re.findall(r"\| `.*", layout)
    ]
    level = {package: number for number, row in enumerate(rows) for package in row}
    folders = {name for name, path in FILES.items() if path.name == "__init__.py"}
    assert set(level) == {name for name in folders if name.count(".") == 1}
    upward = set()
    for name in FILES:
        for module, on_loading in imports_of(name):
            own, other = (".".join(one.split(".")[:2]) for one in (name, module))
            if own != other and own in level and other in level and level[other] <= level[own]:
                upward.add((name, other, on_loading))
    assert upward == {
        ("dvrp_gym.instances.files", "dvrp_gym.fleet", False),
        ("dvrp_gym.simulation.state_file", "dvrp_gym.fleet", False),
    }


def test_the_agents_read_no_private_attribute_of_the_simulator():
    def private_names(package, of_self):
        paths = [path for name, path in FILES.items() if name.startswith(package)]
        nodes = [node for path in paths for node in ast.walk(ast.parse(path.read_text()))]
        names = {node.name for node in nodes if isinstance(node, ast.FunctionDef) and of_self}
        for node in nodes:
            if isinstance(node, ast.Attribute) and (ast.unparse(node.value) == "self") == of_self:
                names.add(node.attr)
        return {name for name in names if re.fullmatch("_[a-z].*", name)}

    private = private_names("dvrp_gym", of_self=True) - {"_asdict", "_fields", "_replace"}
    assert private & private_names("dvrp_agents", of_self=False) == set()


FIELDS = {*Plan._fields, *(field.name for field in fields(Vehicle))}


def is_a_field(node):
    """Of a plan or a vehicle, whatever the variable's name. A class may have its own."""
    while isinstance(node, ast.Subscript):
        node = node.value
    if not isinstance(node, ast.Attribute):
        return False
    return node.attr in FIELDS and ast.unparse(node.value) != "self"


def is_a_change(node):
    if isinstance(node, ast.Attribute | ast.Subscript) and not isinstance(node.ctx, ast.Load):
        return is_a_field(node)
    if not isinstance(node, ast.Call) or not isinstance(node.func, ast.Attribute):
        return False
    method, owner = node.func.attr, node.func.value
    if method in ("insert", "remove"):  # a list's take one argument fewer
        return len(node.args) == {"insert": 3, "remove": 2}[method] and ast.unparse(owner) != "np"
    return method == "set_customers" or (method in ("fill", "sort") and is_a_field(owner))


def changes_in(source):
    return {ast.unparse(node) for node in ast.walk(ast.parse(source)) if is_a_change(node)}


@pytest.mark.parametrize(
    "line",
    [
        "plan.pinned[k] = True",
        "other.earliest[k] *= 2",
        "a, office.vehicles[k + 1].status = 1, 2",
        "late.tolerance, b = 1, 2",
        "day.plan.routes[k][1:3] = 0",
        "mine.set_customers(k, [])",
        "mine.insert(k, 1, customer)",
        "plan.banned[k].fill(False)",
    ],
)
def test_a_change_is_seen_however_it_is_written(line):
    assert changes_in(line)


def test_only_the_dispatcher_changes_the_plan_or_a_vehicle():
    changes = {
        name: found
        for name, path in FILES.items()
        if not name.startswith("dvrp_gym.dispatch") and (found := changes_in(path.read_text()))
    }
    assert changes.pop("dvrp_gym.simulation.dispatcher")
    on_its_own_copy = {"plan.set_customers(vehicle, route)"}
    assert changes == {"dvrp_gym.simulation.plan_view": on_its_own_copy}
