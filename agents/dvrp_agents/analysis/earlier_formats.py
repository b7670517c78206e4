"""Reading the folders of formats 1 to 3 as if they had the present format.

Format 2 added the columns on_time and overload. Format 3 added the fees, metrics, sweeps, traces,
records and findings. Format 4 has one sigma in a folder, each policy's label, and under ``shown``
all else that the tables need. It has the column moves, and
names the paper's tolerances with "unit", and not with "sigma".
"""

import re
from typing import Any

from dvrp_agents.analysis.outline import respelled, seeds_of, settings_of, units_of
from dvrp_agents.analysis.rows import NEW_IN_4, Row
from dvrp_gym.instances import GENERATORS, Generated
from dvrp_gym.simulation.copy_detector import CALLERS, FORKS

_OUR_NAMES = {f"fixed:{units}sigma" for units in (0.25, 0.5, 1, 2, 3, 4)}


def upgraded(record: dict[str, Any], rows: list[Row]) -> list[tuple[dict[str, Any], list[Row]]]:
    """Return a record and its rows for each of the folder's sigmas."""
    stored = _with_metrics_renamed(record["settings"], rows)
    names = {name: name for name in stored["policies"]}
    if names.keys() >= _OUR_NAMES:
        names |= {name: respelled(name) for name in names if respelled(name) not in names}
    policies = {}
    for name, policy in stored["policies"].items():
        label = re.sub(r" #\d+$", "", name)
        is_a_run = {f"{label} #1", f"{label} #2"} <= names.keys() and label not in names
        policies[names[name]] = policy | {"label": label if is_a_run else names[name]}
        if name == "rollout":  # formats 1 and 2 have no findings
            policies[name]["reference"] = True
    findings = [
        [names[name], CALLERS if finding == FORKS else finding]
        for name, finding in record.get("findings", ())
    ]
    parts = []
    for sigma in stored["sigma"]:
        settings = stored | {"sigma": sigma, "policies": policies}
        own = [
            row | {"policy": names.get(row["policy"], row["policy"])}
            for row in rows
            if row["sigma"] == sigma
        ]
        parts.append(({"settings": settings, "shown": _shown(settings), "findings": findings}, own))
    return parts


def _with_metrics_renamed(stored: dict[str, Any], rows: list[Row]) -> dict[str, Any]:
    """Rename, in the rows too, each metric whose name has since become one of our columns."""
    metrics = {}
    for name, digest in stored.get("metrics", {}).items():
        if name.lower() in NEW_IN_4:
            for row in rows:
                row[f"{name} (metric)"] = row.pop(name.lower())
            name = f"{name} (metric)"
        metrics[name] = digest
    return stored | {"metrics": metrics}


def _shown(stored: dict[str, Any]) -> dict[str, Any]:
    """Work out what the record does not say, as far as possible without the user's files."""
    model, instances = stored["delay_model"], stored["instances"]
    settings, seeds = settings_of(stored), seeds_of(stored)
    units, reading = {}, {}
    for name, one in instances.items():
        unit = settings.tolerance_unit or (model == "normal" and settings.sigma)
        time = stored.get("time_units", {}).get(name)
        units[name] = {"time": time, "tolerance": [unit] if unit else []}
        if one.get("generator") in GENERATORS:
            if one["customers"] != Generated.customers:
                reading["customers"] = one["customers"]
            known = units_of(Generated(one["generator"], one["customers"]), settings, seeds)
            units[name] |= known if isinstance(model, str) else {"time": known["time"]}
    delays = settings.delays().caption()
    if isinstance(model, dict):
        delays = "delays of a log of trips" if "log" in model else f"{model['class']} delays"
    return {
        "delays": delays,
        "reading": reading,
        "units": units,
        "has_priorities": any("priorities" in one for one in instances.values()),
        "warnings": [],
    }
