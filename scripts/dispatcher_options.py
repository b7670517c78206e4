"""What each dispatcher and option gains when nobody is reassigned."""

from dvrp_agents import Entry, compare

POLICIES = {
    "the paper's": Entry("fixed:inf"),
    "just in time": Entry("fixed:inf", departure="just-in-time"),
    "plan for delay": Entry("fixed:inf", plan_for_delay=True),
    "replan on arrival": Entry("fixed:inf", replan_on_arrival=True),
    "careful": Entry("fixed:inf", dispatcher="careful"),
    "thorough": Entry("fixed:inf", dispatcher="thorough"),
}

if __name__ == "__main__":
    for instance in ("RC2", "C2"):
        for one in compare(instance, POLICIES, sigma=[4, 32], seeds=30).standings():
            percent, low, high = one.saving()
            saved = f"{percent:z.0f}% ({low:z.0f}, {high:z.0f})"
            print(f"{instance}, sigma {one.sigma:g}: {one.policy}, {one.cost:.0f}, saves {saved}")
