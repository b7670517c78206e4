"""What a trace and a replay page cost. See docs/performance.md. It needs Playwright and Chromium.

python scripts/trace_and_replay.py
"""

import shutil
import time
import tracemalloc
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from playwright.sync_api import sync_playwright

import dvrp_agents
from dvrp_agents.analysis.tables import Table

POLICIES = ["fixed:3unit", "what-if"]
_FRAME_TIMES = """async () => {
    const times = [];
    while (document.getElementById("play").textContent === "Pause") {
        times.push(await new Promise(requestAnimationFrame));
    }
    return times;
}"""


def traces(folder: Path) -> Table:
    dvrp_agents.compare(policies=POLICIES, scenario="field", seeds=2, jobs=1, out=folder / "warm")
    rows = []
    for seeds in (50, 400):
        for trace in (False, True):
            out, began = folder / f"{seeds}-{trace}", time.perf_counter()
            days: dict[str, Any] = {"scenario": "field", "seeds": seeds, "jobs": 1, "trace": trace}
            dvrp_agents.compare(policies=POLICIES, out=out, **days)
            seconds = time.perf_counter() - began
            size = (out / "decisions.csv").stat().st_size if trace else 0
            shutil.rmtree(out)
            tracemalloc.start()
            dvrp_agents.compare(policies=POLICIES, out=out, **days)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            figures = seconds, size / 1e6, peak / 1e6
            rows.append([str(2 * seeds), str(trace), *(f"{figure:.1f}" for figure in figures)])
    header = ["days", "trace", "seconds", "decisions.csv, MB", "peak allocated, MB"]
    return Table("Traces, on one core", header, rows, "rlrrr")


def pages(folder: Path) -> Table:
    """Each plays its whole day at the fast speed, in a window of 1280 by 800."""
    rows, path = [], folder / "day.html"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for customers in (100, 1000):
            dvrp_agents.replay(policies=POLICIES, scenario="field", customers=customers, out=path)
            page = browser.new_page(viewport={"width": 1280, "height": 800})
            began = time.perf_counter()
            page.goto(path.as_uri())
            opening = time.perf_counter() - began
            page.select_option("#speed", label="fast")
            page.click("#play")
            gaps = np.diff(page.evaluate(_FRAME_TIMES))
            figures = [f"{path.stat().st_size / 1e6:.2f}", f"{opening:.1f}"]
            figures += [f"{1000 / gaps.mean():.0f}", f"{np.percentile(gaps, 99):.0f}"]
            rows.append([str(customers), *figures])
            page.close()
    header = ["customers", "MB", "seconds to open", "frames a second", "99% of frames within, ms"]
    return Table("Pages with two policies", header, rows, "rrrrr")


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        print(pages(Path(scratch)).markdown(), flush=True)
        print(traces(Path(scratch)).markdown())
