"""PPO in one file, with a small attention policy on the raw state and no hand-made feature.

python scripts/attention_ppo.py [STEPS] [--scenario live] [--seed 0]

It trains on generated days, and is then compared with the simple rules on others. Keep its
entropy bonus high, or it learns never to reassign.
"""

import argparse
from functools import partial
from typing import Any

import gymnasium
import numpy as np
import torch
from torch import Tensor, nn

import dvrp_agents
import dvrp_gym

ID = "DVRPTW-Reassign-v1"
ENVS, ROLLOUT, EPOCHS, BATCH, WIDTH, HEADS = 32, 64, 3, 256, 32, 4
GAMMA, LAMBDA, CLIP, RATE, ENTROPY = 0.9, 0.8, 0.2, 1e-3, 0.05


def tokens(state: dict[str, np.ndarray]) -> tuple[Tensor, Tensor, Tensor]:
    """A batch of raw states as: the late vehicle, a token for each place, and which are open.

    Times are in ticks from now, and positions are relative to the late vehicle's destination.
    """
    places, vehicles, routes = (
        torch.as_tensor(state[k]) for k in ("customers", "vehicles", "routes")
    )
    now, rows = torch.as_tensor(state["time"]), torch.arange(len(places))
    tick = (places[:, :1, 5] - places[:, :1, 4]) / 30
    late = vehicles[:, :, 1].argmax(dim=1)
    vehicle = vehicles[rows, late]
    target = vehicle[:, 3].long()
    own = torch.zeros(places.shape[:2]).scatter(1, routes[rows, late], 1.0)
    own[rows, target] = vehicle[:, 4]
    distance = (places[:, :, 2:4] - places[rows, target][:, None, 2:4]).norm(dim=2)
    ready, due, service, planned = places[:, :, 4:8].unbind(dim=2)
    times = [distance, ready - now, due - now, planned - now, due - planned, service]
    each = torch.cat(
        [torch.asinh(torch.stack(times, dim=2) / tick[:, None]), own[:, :, None]], dim=2
    )
    waiting = (places[:, :, 0] > 0) & (places[:, :, 1] == 0)

    clock = [now - places[:, :1, 4], now - vehicle[:, 5:6]]
    if vehicle.shape[1] > 7:  # with tracking and diversion: the estimate, and the way back
        clock += [vehicle[:, 7:8] - now, vehicle[:, 8:]]
    idle = ((routes[:, :, 0] == 0) & (vehicles[:, :, 0] > 0) & (vehicles[:, :, 2] == 0)).sum(dim=1)
    counts = torch.stack([vehicle[:, 4], own.sum(dim=1), idle.float()], dim=1)
    context = [torch.asinh(torch.cat(clock, dim=1) / tick), torch.asinh(counts), each[rows, target]]
    return torch.cat(context, dim=1), each, waiting


class Policy(nn.Module):
    """The late vehicle attends to the open customers. The depot is always one of them."""

    def __init__(self, context: int, token: int) -> None:
        super().__init__()
        self.ask = nn.Sequential(
            nn.Linear(context, 2 * WIDTH), nn.Tanh(), nn.Linear(2 * WIDTH, WIDTH)
        )
        self.embed = nn.Sequential(nn.Linear(token, WIDTH), nn.ReLU())
        self.queries = nn.Linear(WIDTH, HEADS * WIDTH)
        self.trunk = nn.Sequential(nn.Linear((1 + HEADS) * WIDTH, 2 * WIDTH), nn.Tanh())
        self.actor, self.critic = nn.Linear(2 * WIDTH, 2), nn.Linear(2 * WIDTH, 1)

    def forward(self, context: Tensor, each: Tensor, waiting: Tensor) -> tuple[Any, Tensor]:
        asked, embedded = self.ask(context), self.embed(each)
        scores = self.queries(asked).view(-1, HEADS, WIDTH) @ embedded.mT / WIDTH**0.5
        read = scores.masked_fill(~waiting[:, None], -torch.inf).softmax(dim=2) @ embedded
        hidden = self.trunk(torch.cat([asked, read.flatten(1)], dim=1))
        return torch.distributions.Categorical(logits=self.actor(hidden)), self.critic(hidden)[:, 0]

    @torch.no_grad()
    def predict(self, observation: dict[str, np.ndarray], **_: Any) -> tuple[int, None]:
        choice, _value = self(*tokens({key: value[None] for key, value in observation.items()}))
        return int(choice.probs.argmax()), None


def train(steps: int, scenario: str, seed: int) -> Policy:
    torch.manual_seed(seed)
    torch.set_num_threads(1)
    make = partial(gymnasium.make, ID, scenario=scenario, observation="raw")
    envs = dvrp_gym.BundledVectorEnv([make] * ENVS, workers=1, autoreset_mode="SameStep")
    state = tokens(envs.reset(seed=(1 + seed) * 10**12)[0])
    policy = Policy(state[0].shape[1], state[1].shape[2])
    optimiser = torch.optim.Adam(policy.parameters(), RATE, eps=1e-5)
    updates = max(steps // (ENVS * ROLLOUT), 1)
    for update in range(updates):
        optimiser.param_groups[0]["lr"] = RATE * (1 - update / updates)

        # Play.
        played = []
        costs: list[float] = []
        for _ in range(ROLLOUT):
            with torch.no_grad():
                choice, value = policy(*state)
            action = choice.sample()
            observation, reward, over, _, info = envs.step(action.numpy())
            outcome = torch.tensor(reward / 10).float(), torch.tensor(~over).float()
            played.append((*state, action, choice.log_prob(action), value, *outcome))
            costs += info["final_info"]["cost"][over].tolist() if over.any() else []
            state = tokens(observation)
        *states, actions, log_probs, values, rewards, going = map(
            torch.stack, zip(*played, strict=True)
        )

        # Generalised advantage estimates.
        with torch.no_grad():
            advantages, ahead, following = torch.zeros_like(rewards), 0.0, policy(*state)[1]
        for t in reversed(range(ROLLOUT)):
            surprise = rewards[t] + GAMMA * going[t] * following - values[t]
            advantages[t] = ahead = surprise + GAMMA * LAMBDA * going[t] * ahead
            following = values[t]

        # Learn.
        flat = [
            x.flatten(0, 1) for x in (*states, actions, log_probs, advantages, advantages + values)
        ]
        for _ in range(EPOCHS):
            for batch in torch.randperm(ENVS * ROLLOUT).split(BATCH):
                *seen, action, old, advantage, target = (x[batch] for x in flat)
                choice, value = policy(*seen)
                ratio = (choice.log_prob(action) - old).exp()
                advantage = (advantage - advantage.mean()) / (advantage.std() + 1e-8)
                gain = torch.min(ratio * advantage, ratio.clamp(1 - CLIP, 1 + CLIP) * advantage)
                loss = 0.5 * nn.functional.smooth_l1_loss(value, target) - gain.mean()
                optimiser.zero_grad()
                (loss - ENTROPY * choice.entropy().mean()).backward()
                nn.utils.clip_grad_norm_(policy.parameters(), 0.5)
                optimiser.step()
        if costs and update % 10 == 0:
            print(
                f"step {(update + 1) * ENVS * ROLLOUT:,}: mean cost {np.mean(costs):.0f}",
                flush=True,
            )
    envs.close()
    return policy


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("steps", type=int, nargs="?", default=300_000)
    parser.add_argument("--scenario", default="live")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--days", type=int, default=200, help="for the comparison")
    given = parser.parse_args()
    trained = train(given.steps, given.scenario, given.seed)

    attention = dvrp_agents.Entry(trained, env_id=ID, observation="raw")
    rules = ["fixed:2unit", "fixed:3unit", "fixed:4unit", "fixed:inf", "what-if"]
    if given.scenario == "live":
        rules += ["estimate:2unit", "estimate:3unit"]
    policies = {"attention": attention} | {name: name for name in rules}
    result = dvrp_agents.compare(
        policies=policies, scenario=given.scenario, seeds=given.days, jobs=1
    )
    result.tables()[0].print()
