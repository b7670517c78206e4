"""A set network on the graph observation, for a busy day. It sees no preview of a decision.

python scripts/set_network.py [STEPS] [--seed 0] [--days 1000] [--out runs/set-network]

It trains on generated days, and is then compared with the simple rules on others.
"""

import argparse
from typing import Any

import gymnasium
import torch
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize
from torch import Tensor, nn

import dvrp_agents
from dvrp_gym.envs.graph import CUSTOMER_COLUMNS, DECISION_COLUMNS, VEHICLE_COLUMNS

BUSY_DAY: dict[str, Any] = {"scenario": "field", "vehicles": 8, "subcontract_fee": 60}
WIDTH = 16
IN_QUESTION, WAITING = CUSTOMER_COLUMNS.index("in_question"), CUSTOMER_COLUMNS.index("waiting")


def make_env(**task: Any) -> VecNormalize:
    env = gymnasium.make("DVRPTW-Dispatch-v1", observation="graph", pad_to=(100, 10), **task)
    return VecNormalize(DummyVecEnv([lambda: env]), norm_obs=False, gamma=0.9)


class SetNetwork(BaseFeaturesExtractor):
    """The customer and the vehicles in question, beside sums over those who are waiting."""

    def __init__(self, space: Any) -> None:
        customer, vehicle = len(CUSTOMER_COLUMNS), len(VEHICLE_COLUMNS)
        named = 1 + len(DECISION_COLUMNS) + customer + vehicle * (1 + space["candidates"].shape[0])
        super().__init__(space, named + 2 * WIDTH)
        self.embed = nn.Sequential(nn.Linear(customer + 2, WIDTH), nn.ReLU())

    def forward(self, graph: dict[str, Tensor]) -> Tensor:
        customers, vehicles = graph["customers"].asinh(), graph["vehicles"].asinh()
        batch = torch.arange(len(customers))
        row = customers[:, :, IN_QUESTION].argmax(dim=1)  # the depot's, if nobody is
        customer = customers[batch, row]
        is_late = graph["vehicles"][:, :, VEHICLE_COLUMNS.index("in_question")]
        late_vehicle = (vehicles * is_late[:, :, None]).sum(dim=1)
        numbers = graph["candidates"].long()
        candidates = vehicles[batch[:, None], numbers] * (numbers >= 0)[:, :, None]

        distance = graph["travel_times"][batch, row].asinh()
        opens = graph["customers"][:, :, CUSTOMER_COLUMNS.index("opens_in")]
        apart = (opens - opens[batch, row][:, None]).abs().asinh()
        each = self.embed(torch.cat([customers, distance[:, :, None], apart[:, :, None]], dim=2))
        waiting = graph["customers"][:, :, WAITING]
        on_late_route = is_late.gather(1, graph["owners"].long().clamp(min=0)) * waiting
        per_vehicle = waiting / graph["vehicle_mask"].sum(dim=1, keepdim=True)
        sums = torch.stack([per_vehicle, on_late_route], dim=1) @ each / 4

        named = [graph["time"], graph["decision"].asinh(), customer, late_vehicle]
        return torch.cat([*named, candidates.flatten(1), sums.flatten(1)], dim=1)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("steps", type=int, nargs="?", default=1_000_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--days", type=int, default=1000, help="for the comparison")
    parser.add_argument("--out", default="runs/set-network")
    parser.add_argument("--jobs", type=int)
    given = parser.parse_args()
    network = {"features_extractor_class": SetNetwork, "net_arch": [64, 64]}
    trained = dvrp_agents.train(
        given.out,
        make_env=make_env,
        steps=given.steps,
        seed=given.seed,
        reassignment_cost=0.1,
        hyperparameters={"policy_kwargs": network, "ent_coef": 0.01},
        validations=1 + given.steps // 250_000,
        validation_days=min(given.days, 100),
        jobs=given.jobs,
        **BUSY_DAY,
    )
    rules = ["subcontract:1", "subcontract-late:1", "what-if"]
    policies = {rule: rule for rule in rules} | {"set network": trained}
    result = dvrp_agents.compare(
        policies=policies, seeds=given.days, first_seed=10_000, jobs=given.jobs, **BUSY_DAY
    )
    result.tables()[0].print()
