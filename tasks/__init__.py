"""The tasks of a run, in the order in which `flows/pipeline.py` joins them.

    inputs -> data -> chain -> policy or book -> stresses -> results -> report

Each is a plain function that takes what it needs, changes none of it, and returns what it made. None imports Prefect:
a runner calls it as it is, or as a Prefect task.
"""
