"""Other people's libraries, as docs/pipelines.md uses them."""

import multiprocessing
import re
from contextlib import closing
from pathlib import Path

import gymnasium
import pytest

from dvrp_agents import make_sb3_vec_env
from dvrp_gym.envs.registration import ENV_CLASSES
from tests.helpers import play, run_script

REASSIGN = "DVRPTW-Reassign-v1"
PAGE = (Path(__file__).parents[2] / "docs/pipelines.md").read_text("utf-8")
EXAMPLES = dict(re.findall(r"## ([\w-]+)(?:(?!\n## ).)*?```python\n(.*?)```", PAGE, re.DOTALL))

pytestmark = pytest.mark.extra


@pytest.fixture(autouse=True)
def usual_start_method():
    """Importing TorchRL chooses "spawn", which would slow every later test that starts a worker."""
    yield
    multiprocessing.set_start_method(None, force=True)


@pytest.mark.parametrize("name", sorted(EXAMPLES.keys() - {"d3rlpy"}))  # it pins an older Gymnasium
def test_the_pages_example_runs(name, tmp_path, monkeypatch):
    short = re.sub(r"\d+_000\b", "64", EXAMPLES[name]).replace("policies=", "seeds=2, policies=")
    (tmp_path / "example.py").write_text(short.replace("n_steps=64", "n_steps=4"))
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    assert run_script(tmp_path / "example.py", cwd=tmp_path)


@pytest.mark.parametrize("env_id", ENV_CLASSES)
def test_torchrl_makes_every_id(env_id):
    from torchrl.envs import GymEnv
    from torchrl.envs.utils import check_env_specs

    env = GymEnv(env_id, customers=10, categorical_action_encoding=True)
    check_env_specs(env)
    assert env.rollout(500)["next", "terminated"][-1].item()


@pytest.mark.parametrize("env_id", ENV_CLASSES)
def test_torchrl_wraps_a_vector_env(env_id):
    from torchrl.envs import GymWrapper

    options = {"autoreset_mode": gymnasium.vector.AutoresetMode.SAME_STEP}
    envs = gymnasium.make_vec(env_id, 2, vector_kwargs=options, customers=6)
    steps = GymWrapper(envs, categorical_action_encoding=True).rollout(
        40, break_when_any_done=False
    )
    assert steps.shape == (2, 40) and steps["next", "terminated"].any()


@pytest.mark.filterwarnings("ignore:.*is set to None")
@pytest.mark.parametrize("env_id", ENV_CLASSES)
def test_minari_records_infos_and_recovers_the_env(env_id, tmp_path, monkeypatch):
    import minari

    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    collector = minari.DataCollector(
        gymnasium.make(env_id, customers=10, sigma=30), record_infos=True
    )
    for seed in range(2):
        play(collector, lambda _: collector.action_space.sample(), seed)
    collector.create_dataset("dvrp/random-v0")
    dataset = minari.load_dataset("dvrp/random-v0")
    episode = dataset[1]
    actions = iter(episode.actions)
    _, rewards, info = play(
        dataset.recover_environment(), lambda _: next(actions), episode.infos["seed"][0]
    )
    assert rewards == pytest.approx(episode.rewards)
    assert info["cost"] == episode.infos["cost"][-1]


@pytest.mark.parametrize("env_id", ENV_CLASSES)
def test_tianshou_collects_episodes(env_id):
    from tianshou.algorithm.algorithm_base import RandomActionPolicy
    from tianshou.data import Collector, VectorReplayBuffer
    from tianshou.env import DummyVectorEnv

    envs = DummyVectorEnv([lambda: gymnasium.make(env_id, customers=10)] * 2)
    buffer = VectorReplayBuffer(1000, 2)
    collector = Collector(RandomActionPolicy(envs.action_space[0]), envs, buffer)
    found = collector.collect(n_episode=4, random=True, reset_before_collect=True)
    steps, _ = buffer.sample(0)
    assert found.n_collected_episodes == steps.terminated.sum() == 4
    assert (steps.info.cost[steps.terminated] > 0).all()


@pytest.mark.parametrize("jobs", [0, 2])
def test_maskable_ppo_trains_with_masks(jobs):
    from sb3_contrib import MaskablePPO

    env = gymnasium.make("DVRPTW-Tolerance-v1", customers=15)
    with closing(
        make_sb3_vec_env(env.spec.id, 2, jobs=jobs, customers=15) if jobs else env
    ) as envs:
        model = MaskablePPO("MlpPolicy", envs, n_steps=64, seed=0).learn(64)
    assert not model.rollout_buffer.action_masks.all()
