"""The run file: its keys, the checks made before any work, and the objects that it describes."""

from .checked import RunFile
from .reading import read_run_file, read_without_inputs

__all__ = ["RunFile", "read_run_file", "read_without_inputs"]
