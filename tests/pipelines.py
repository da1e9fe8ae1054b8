"""Runs the pipeline on a checked run file, with no run folder around it."""

from thiele.flows.pipeline import valuation_results
from thiele.flows.runner import Runner


def results_of(run_file, folder=None):
    with Runner() as runner:
        return valuation_results(runner, run_file, folder).result()
