"""A book's run file that asks for everything that looks ahead."""

RUN_FILE = """
format = 1
title = "Endowments, projected"

[interest]
kind = "markov"
rates = [0.02, 0.05]
intensities = [[0, 0.2], [0.1, 0]]

[portfolio]
file = "book.csv"
group_by = ["region"]

[parameters]
level = 0.9
expense = 40

[bases.technical]
interest = { kind = "given", effective = 0.01 }
parameters = { level = 1.2 }

[model]
states = ["alive", "dead"]
transitions = [{ transition = "alive -> dead", intensity = "level * 0.00005 * 1.1**age" }]

[policy]
horizon = "term - duration"

[[payments]]
product = "death benefit"
transition = "alive -> dead"
amount = "cover"

[[payments]]
product = "endowment"
state = "alive"
amount = "cover"
at = "duration == term"

[[payments]]
product = "expenses"
state = "alive"
rate = "expense"

[[payments]]
product = "premiums"
state = "alive"
rate = "-1.05 * cover / term"
frequency = 12

[profit_test]
risk_discount_rate = 0.1
initial_expenses = "0.02 * cover"
strain = true

[outputs]
paths = 10_000
sensitivities = true
cash_flows = "month"
policy_cash_flows = true
"""


def write_projected_book(folder, policies=30):
    folder.mkdir(exist_ok=True)
    rows = (
        f"{n:03},{30 + n * 0.7},{n % 4 / 2},{8 + n % 7},{1000 * (5 + n)},{'NS'[n % 2]},40\n" for n in range(policies)
    )
    (folder / "book.csv").write_text("id,age,duration,term,cover,region,count\n" + "".join(rows))
    (folder / "run.toml").write_text(RUN_FILE)
    return folder / "run.toml"
