"""The income protection of time_in_state.py in jact, at the given number of steps a year. It needs no thiele."""

import json
import sys
import time
from importlib.metadata import version

import jax

jax.config.update("jax_enable_x64", True)

import jact  # noqa: E402
import jax.numpy as jnp  # noqa: E402


def mortality(t, d, *, age):
    return 0.0005 + 10 ** (0.038 * (age[:, None] + t) - 4.12) + 0 * d


INTENSITIES = {
    ("healthy", "sick"): lambda t, d, *, age: 0.05 + 10 ** (0.06 * (age[:, None] + t) - 5.46) + 0 * d,
    ("sick", "healthy"): lambda t, d, *, age: 0.1 + 2 * jnp.exp(-1.5 * d) + 0 * age[:, None],
    ("healthy", "dead"): mortality,
    ("sick", "dead"): lambda t, d, *, age: mortality(t, d, age=age) + 0.01 + 0.04 * jnp.exp(-d),
}
SPACE = jact.StateSpace(states=["healthy", "sick", "dead"], transitions=list(INTENSITIES))
MODEL = SPACE.build(transitions=INTENSITIES)
INCOME = jact.cashflows.StateRate({"sick": lambda t, d, *, age: ((d >= 0.25) & (d < 2.25)) + 0.0 * age[:, None]})
FLOWS = SPACE.cashflows({"income": INCOME})
VIEWS = {"value": jact.cashflows.Total(weight=lambda t, **_: jnp.exp(-0.03 * t), terminal=True)}


def mean(steps):
    solved = MODEL.solve(
        "healthy", 25, steps, probability=None, cashflows=FLOWS, cashflow_views=VIEWS, age=jnp.array([40.0])
    )
    return float(solved.cashflows["value"].ravel()[0])


if __name__ == "__main__":
    mean(int(sys.argv[1]))  # compiles
    start = time.perf_counter()
    found = mean(int(sys.argv[1]))
    print(json.dumps({"version": version("jact"), "mean": found, "seconds": time.perf_counter() - start}))
