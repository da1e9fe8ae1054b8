"""The pipeline, its Prefect flows and the command line. Start with `pipeline.py`."""
