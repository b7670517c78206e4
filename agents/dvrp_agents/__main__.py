"""``python -m dvrp_agents`` is the ``dvrp-gym`` command."""

from dvrp_agents.cli import main

if __name__ == "__main__":
    main()
