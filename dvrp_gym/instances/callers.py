"""Draw new customers from an instance's generator, to replace those who have yet to call."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dvrp_gym.errors import InstanceError
from dvrp_gym.instances.generator import Places, Recipe
from dvrp_gym.instances.instance import Instance

_MOST_CANDIDATES = 20_000


def with_other_callers(
    instance: Instance,
    known: Sequence[int],
    now: float,
    largest_demand: float | None,
    rng: np.random.Generator,
) -> Instance:
    """Return the instance with new customers in all rows but the depot's and the ``known``.

    Only the number of the replaced customers is used, so nothing about them leaks.
    """
    kept = np.array([0, *known])
    recipe = _recipe_of(instance, kept)
    rows = np.setdiff1d(np.arange(instance.customers + 1), kept)
    if not len(rows):
        return instance
    callers = _not_called_yet(recipe, len(rows), now, rng)
    callers["demand"] = callers["demand"].clip(max=largest_demand or np.inf)
    places = {name: values.copy() for name, values in recipe.places.items()}
    for name, values in places.items():
        values[rows] = callers[name]
    recipe = replace(recipe, places=places)
    return instance.replace(
        **recipe.arguments(),
        travel_times=instance.reading.scaled_by * recipe.travel_times(),
        reading=replace(instance.reading, recipe=recipe),
    )


def _recipe_of(instance: Instance, kept: np.ndarray) -> Recipe:
    """Return the instance's recipe, after checking that it still describes the ``kept`` rows."""
    recipe: Recipe | None = instance.reading.recipe
    cannot = f'{instance.name} has no way to draw other customers, which `callers="new"` needs'
    if recipe is None:
        raise InstanceError(f"{cannot}: only an instance from a generator can draw them.")
    is_as_made = instance.customers == recipe.customers and instance.call_times is None
    is_as_made = is_as_made and instance.skill is None
    for name, values in recipe.arguments().items():
        own = getattr(instance, name)
        is_as_made = is_as_made and own is not None and np.array_equal(own[kept], values[kept])
    if is_as_made and instance.timed is None:
        between = np.ix_(kept, kept)
        made = instance.reading.scaled_by * recipe.travel_times()[between]
        if np.array_equal(instance.travel_times[between], made):
            return recipe
    raise InstanceError(f"{cannot}: it was changed after its generator had made it.")


def _not_called_yet(recipe: Recipe, count: int, now: float, rng: np.random.Generator) -> Places:
    """Draw customers from the generator, given that they have not called by ``now``.

    A call comes at a uniform time before the window opens (rule 3). So each candidate is kept in
    proportion to the share of that time which is still ahead.
    """
    batches: list[Places] = []
    while len(batches) * recipe.customers < _MOST_CANDIDATES:
        batches += [recipe.other_customers(rng) for _ in range(len(batches) + 1)]
        pool = {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}
        ahead = np.maximum(pool["ready"] - now, 0) / np.maximum(pool["ready"], 1e-9)
        accepted = np.flatnonzero(rng.random(len(ahead)) * ahead.max() < ahead)
        if len(accepted) >= count:
            chosen = rng.choice(accepted, count, replace=False)
            return {name: values[chosen] for name, values in pool.items()}
    raise InstanceError(
        f'`callers="new"` cannot draw {count} customers who are still to call, because hardly any '
        f"customer of {recipe.kind} calls after the time {now:g}."
    )
