import hashlib

import gymnasium
import pytest

from dvrp_agents import Network, NetworkAgent, PolicyError, Pretrained
from dvrp_agents.agents.shipped import SHIPPED
from dvrp_gym import Settings
from dvrp_gym.traffic import NormalDelays


def digest(network):
    return hashlib.sha256(b"".join(w.tobytes() for w in network.weights)).hexdigest()[:8]


@pytest.mark.parametrize(
    ("scenario", "rules", "reassigns", "tolerates"),
    [
        ("paper", {}, "paper", "tolerance-paper"),
        ("spare-fleet", {}, "spare-fleet", "tolerance-spare-fleet"),
        ("incidents", {}, "incidents", "tolerance"),
        ("live", {}, "live", "tolerance-live"),
        ("paper", {"tracking": 0.2, "diversion": True}, "live", "tolerance-live"),
        ("paper", {"tracking": 0.2}, "field", "tolerance-field"),
        ("field", {}, "field", "tolerance-field"),
        ("field", {"tracking": None}, "untracked", "tolerance-untracked"),
        ("city", {"tracking": None}, "untracked", "tolerance-untracked"),
        (
            "field",
            {"tracking": None, "delay_model": NormalDelays(3)},
            "untracked",
            "tolerance-untracked",
        ),
        ("field", {"tracking": None, "expect_delays": True}, "field", "tolerance-field"),
        ("city", {}, "field", "tolerance-field"),
        ("paper", {"spare_vehicles": 1}, "spare-fleet", "tolerance-spare-fleet"),
        ("paper", {"delay_model": "incidents"}, "incidents", "tolerance"),
        ("live", {"diversion": False}, "field", "tolerance-field"),
        ("spare-fleet", {"spare_vehicles": 0}, "paper", "tolerance-paper"),
        ("spare-fleet", {"vehicles": 6}, "spare-fleet", "tolerance-spare-fleet"),
        ("incidents", {"delay_model": NormalDelays(3)}, "incidents", "tolerance"),
        ("paper", {"delay_model": NormalDelays(3)}, "paper", "tolerance"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*was not trained for these rules")
def test_the_rules_choose_the_network(scenario, rules, reassigns, tolerates):
    settings = Settings.of(scenario, **rules)
    for tolerance, name in ((False, reassigns), (True, tolerates)):
        network = Network.shipped(settings, scenario, tolerance)
        assert digest(network) == digest(Network.pretrained(name))
        NetworkAgent(network.make_env(scenario=scenario, **rules), network)  # it fits
    env = gymnasium.make("DVRPTW-Reassign-v1", scenario=scenario, **rules)
    assert digest(Pretrained(env).network) == digest(Network.pretrained(reassigns))


def test_diversion_without_tracking_is_never_played_in_silence():
    with pytest.raises(PolicyError, match="without `tracking`"):
        Network.shipped(Settings.of("live", tracking=None), "live")
    with pytest.warns(UserWarning, match="without `tracking`"):
        Network.shipped(Settings.of(diversion=True), "paper", tolerance=True)


@pytest.mark.parametrize("name", SHIPPED)
def test_it_was_trained_on_generated_days_alone(name):
    settings = Network.pretrained(name).origin["settings"]
    for part in settings.get("mix", {"whole": settings}).values():
        assert all("generator" in source for source in part["instances"])
