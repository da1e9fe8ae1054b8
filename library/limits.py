"""Limits on input, set well above real use. docs/limits.md lists them."""

FILE_BYTES = 100 * 2**20
POLICY_FILE_BYTES = 4 * 2**30
UNPACKED_BYTES = 2**30
RUN_FILE_BYTES = 2**20
ROWS = 50_000_000
COLUMNS = 16_384
TEXT_CELLS = 2 * 10**9
SHEET_CELLS = 50_000_000
SPARSE_CELLS = 10_000_000
PARQUET_CELLS = 500_000_000
TABLE_CELLS = 10_000_000
MATURITIES = 40_000
SMITH_WILSON_MATURITIES = 2000
AGE = 200

FORMULA_CHARACTERS = 4000
FORMULA_DEPTH = 100
FORMULA_PARTS = 20_000  # with its named formulas written out

LOOKUP_KEYS = 12
INTERPOLATED_KEYS = 4
LOOKUP_VALUES = 1_000_000

STATES = 100
PHASES = 101
PRODUCTS = 50
ORDER = 60
HORIZON_YEARS = 1000
FREQUENCY = 366
SWAPTIONS = 5000
OPTION_YEARS = 100
OPTION_FREQUENCY = 12
OUTPUT_TIMES = 2000
OUTPUT_HORIZONS = 100
OUTPUT_LEVELS = 1000
SCENARIOS = 1000
PATHS = 10**9
PATH_LINES = 10**8  # of exported interest: paths times dates
PATH_DATES = 10_000
PATH_TERMS = 100
JUMPS = 100_000
SOLVER_STEPS = 2_000_000
SIMULATED_EVENTS = 10**11


def is_too_sparse(cells: int, written: int) -> bool:
    """Whether a file spans many cells, and holds under a tenth of them: a small file would take much memory."""
    return cells > SPARSE_CELLS and 10 * written < cells
