"""Results with a projection, sensitivities and finer cash flows, made up so that their figures are known."""

import numpy as np

YEARS = np.arange(43)
BASIS, GROUP, PRODUCT, STATE = "=basis <r>", "@region <r>", "+pension <r>", "-alive <r>"
VALUES = ["=1+1", "007", "<r>south"]
SHARES = np.array([0.5, 0.3, 0.2])
LEFT = 1 - (YEARS / YEARS[-1]) ** 2
RESERVE, LIVES = 8e6 * LEFT, 1000 * LEFT
PROFIT = 30_000 * LEFT[1:] - 4000
FLOWS = {PRODUCT: 480_000 * LEFT[:-1], "premiums": -120_000 * LEFT[:-1] ** 8}


def projection():
    test = {
        "risk_discount_rate": 0.12,
        "initial_profit": -35_500.0,
        "present_value": 33_030.61,
        "premiums_value": 470_000.0,
        "margin": 33_030.61 / 470_000,
        "internal_rate_of_return": None,
        "note": "The profits change sign twice.",
    }
    return {
        "years": YEARS.tolist(),
        "reserve": RESERVE.tolist(),
        "lives": {STATE: LIVES.tolist(), "dead": (1000 - LIVES).tolist()},
        "groups": {GROUP: {"values": VALUES, "reserve": _shared(RESERVE), "lives": _shared(LIVES)}},
        "bases": {
            BASIS: {"reserve": (1.1 * RESERVE).tolist(), "profit": PROFIT.tolist(), "profit_test": test},
            "statutory": {"reserve": (1.2 * RESERVE).tolist(), "profit": (2 * PROFIT).tolist()},
        },
    }


def sensitivities():
    return {
        "parameters": {"inflation": 9e7, "mortality_level": -2.5e6, "setback": 180_000.0},
        "parameter_values": {"inflation": 0.02, "mortality_level": 0.9, "setback": 0.0},
        "transitions": {f"{STATE} -> dead": -2e6},
        "curve": {"maturities": [1, 5, 10, 20, 30], "derivatives": [-1e6, -1.2e7, -3e7, -4e7, -2e7]},
        "notes": ["The premium is held."],
    }


def cash_flows():
    months = {name: np.repeat(flow / 12, 12) for name, flow in FLOWS.items()}
    return {
        "years": YEARS[1:].tolist(),
        "products": {name: flow.tolist() for name, flow in FLOWS.items()},
        "discounted": {name: (flow / 2).tolist() for name, flow in FLOWS.items()},
        "months": {
            "products": {name: flow.tolist() for name, flow in months.items()},
            "discounted": {name: (flow / 2).tolist() for name, flow in months.items()},
        },
        "groups": {GROUP: {"values": VALUES, "products": {name: _shared(flow) for name, flow in FLOWS.items()}}},
    }


def added_to(results):
    """The real results of a book, with these blocks in place of any of its own."""
    portfolio = results["portfolio"] | {"cash_flows": cash_flows()}
    return results | {"portfolio": portfolio, "projection": projection(), "sensitivities": sensitivities()}


def _shared(values):
    return np.outer(SHARES, values).tolist()
