"""What pretrained-tolerance chooses, against the route's slack. See docs/results.md.

python scripts/learned_tolerance.py docs/tolerance.png
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import dvrp_agents
from dvrp_gym.rendering.palette import BLUE, ORANGE, SKY, VERMILION

EDGES = (-np.inf, -10, -5, -2, -1, 0, 1, 2, np.inf)
KINDS = {
    "at once": (0, 0),
    "1/4 to 1 sigma": (0.25, 1),
    "2 to 4 sigma": (2, 4),
    "for ever": (np.inf,) * 2,
}


def choices(days: int) -> np.ndarray:
    """The slack in sigmas and the tolerance, at each missed arrival where one could matter."""
    network = dvrp_agents.Network.pretrained("tolerance")
    env = network.make_env(instance="RC2", scenario="spare-fleet")
    agent, found = dvrp_agents.NetworkAgent(env, network), []
    for seed in range(days):
        observation, over = env.reset(seed=seed)[0], False
        while not over:
            action, day, k = agent.predict(observation)[0], agent.env.simulation, agent.env.vehicle
            if k is not None and day.dispatcher.alternative(k):
                slack = day.dispatcher.route_slack(k) / day.tolerance_unit
                found.append((slack, network.env_keywords["tolerances"][action]))
            observation, _, over, _, _ = env.step(action)
    return np.array(found)


if __name__ == "__main__":
    slack, tolerance = choices(300).T
    bins = np.digitize(slack, EDGES[1:-1])
    counts, below = np.bincount(bins, minlength=len(EDGES) - 1), np.zeros(len(EDGES) - 1)
    figure = Figure(figsize=(8, 4.2), layout="constrained")
    axes = figure.subplots()
    for (name, (low, high)), colour in zip(
        KINDS.items(), (VERMILION, ORANGE, SKY, BLUE), strict=True
    ):
        share = np.bincount(
            bins, (low <= tolerance) & (tolerance <= high), len(counts)
        ) / counts.clip(1)
        axes.bar(range(len(counts)), share, bottom=below, color=colour, label=name)
        below = below + share
        print(name, share.round(2))
    labels = [f"{a:g} to {b:g}\n{n:,}" for a, b, n in zip(EDGES, EDGES[1:], counts, strict=False)]
    axes.set_xticks(range(len(counts)), labels, fontsize=8)
    axes.set(
        xlabel="the route's slack in sigmas, and the number of decisions",
        ylabel="share of decisions",
    )
    figure.legend(
        title="the tolerance that is chosen", loc="outside upper center", ncols=4, frameon=False
    )
    figure.savefig(sys.argv[1], dpi=110)
