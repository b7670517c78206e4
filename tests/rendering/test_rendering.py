import gymnasium
import numpy as np
import pytest
from hypothesis import given
from PIL import Image

from dvrp_gym import ENV_IDS, Simulation, generate_instance, simulate
from dvrp_gym.rendering import animate_day, plot_day
from dvrp_gym.rendering.scene import Scene
from dvrp_gym.rendering.timeline import _spans
from tests.helpers import instances, model_settings, play

INSTANCE = generate_instance(customers=16, seed=0).replace(name=r"$\frac{$ _x")
NO_COORDINATES = INSTANCE.replace(coords=None)


def test_a_scene_agrees_with_the_live_day():
    env = gymnasium.make(ENV_IDS[0], instance=INSTANCE, sigma=40)
    live = []

    def note(_):
        day = env.unwrapped.simulation
        begun = {row for row in day.served if day.instance.ready[row] <= day.now}
        live.append((day.now, day.summary()["cost"], set(day.known), begun))
        assert Scene(day).is_overdue(env.unwrapped.vehicle)
        return 1

    play(env, note, 0)
    for time, cost, known, served in live:
        scene = Scene(env.unwrapped.simulation, time)
        assert scene.cost == pytest.approx(cost)
        assert (set(np.flatnonzero(scene.known)), set(np.flatnonzero(scene.served))) == (
            known,
            served,
        )


def test_the_timeline_accounts_for_the_driving_and_the_service():
    day = simulate(INSTANCE, 0, sigma=40)
    scene = Scene(day)
    spans = [_spans(scene, vehicle) for vehicle in scene.in_use()]
    total = {name: sum(length for s in spans for _, length in s[name]) for name in spans[0]}
    assert total["driving"] + total["delay"] == pytest.approx(day.summary()["travel_time"])
    assert total["service"] == pytest.approx(INSTANCE.service.sum())


def test_pictures_show_overruns_withdrawals_and_breakdowns(tmp_path):
    rules = {"service_spread": 1, "withdrawn_share": 0.3, "breakdown_share": 1, "vehicles": 3}
    env = gymnasium.make(ENV_IDS[0], instance=INSTANCE, render_mode="ansi", **rules)
    texts = []

    def note(_):
        assert Scene(env.unwrapped.simulation).is_overdue(env.unwrapped.vehicle)
        texts.append(env.render())
        return 7

    play(env, note, 0)
    assert all(
        words in "".join(texts) for words in ("BROKEN DOWN", "withdrawn", "OVERDUE by 0.0 at")
    )
    day = env.unwrapped.simulation
    scene, ends = Scene(day), {e.customer: e.time for e in day.events if e.kind == "finish"}
    assert set(np.flatnonzero(scene.served)) == set(day.served)
    spans = [_spans(scene, vehicle) for vehicle in scene.in_use()]
    drawn = sum(length for one in spans for _, length in one["service"] + one["overrun"])
    assert drawn == pytest.approx(
        sum(ends[c] - max(day.served[c], INSTANCE.ready[c]) for c in ends)
    )
    plot_day(day, tmp_path / "day.svg")
    assert all(word in (tmp_path / "day.svg").read_text() for word in ("breakdown", "withdrawn"))


@pytest.mark.parametrize("instance", [INSTANCE, NO_COORDINATES])
def test_render_modes(instance):
    frames = {}
    for mode in ("rgb_array", "ansi", "human"):
        env = gymnasium.make(ENV_IDS[0], instance=instance, render_mode=mode)
        env.reset(seed=0)
        frames[mode] = [env.render(), env.step(7) and env.render()]
        env.close()
    first, second = frames["rgb_array"]
    assert (first.shape, first.dtype) == ((720, 720, 3), np.uint8)
    assert (first != second).any()
    assert "OVERDUE" in frames["ansi"][0] and "cost so far" in frames["ansi"][0]
    assert frames["human"] == [None, None]


@pytest.mark.extra
def test_record_video(tmp_path):
    env = gymnasium.make(ENV_IDS[0], instance=INSTANCE, render_mode="rgb_array")
    env = gymnasium.wrappers.RecordVideo(env, str(tmp_path / "videos"))
    play(env, lambda _: 7, 0)
    env.close()
    assert next((tmp_path / "videos").glob("*.mp4")).stat().st_size > 5_000


@pytest.mark.parametrize("instance", [INSTANCE, NO_COORDINATES])
def test_plot_and_animation(instance, tmp_path):
    day = simulate(instance, 4)
    plot_day(day, tmp_path / "day.png")
    animate_day(day, tmp_path / "day.gif", frames=4)
    with Image.open(tmp_path / "day.png") as plot, Image.open(tmp_path / "day.gif") as animation:
        assert np.asarray(plot).std() > 10
        assert animation.n_frames == 4


@given(instances(), model_settings)
def test_a_past_scene_has_the_plan_of_its_time(instance, model):
    day, plans = Simulation(instance, model, 0), {}
    for time in np.linspace(instance.ready[0], instance.due[0], 7):
        while (k := day.advance(time)) is not None:
            day.tolerate(k, 0)
        plans[time] = [
            day.dispatcher.plan.customers(k) for k in range(len(day.dispatcher.vehicles))
        ]
    day.run(0)
    assert {time: Scene(day, time).plans for time in plans} == plans
