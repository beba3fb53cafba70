"""The largest files that are read. Anything past these is refused before it costs much."""

ELEMENTS = 65_536
STUDY_FILE_BYTES = 2 * 10**6
STUDY_NODES = 200_000
STUDY_DEPTH = 16
WEIGHTS_FILE_BYTES = 20 * 10**6
WORKBOOK_UNPACKED_BYTES = 100 * 10**6
TABLE_ROWS = 500_000
TABLE_CELLS = 5_000_000
PATTERN_FREQUENCIES = 1000
PATTERN_GAIN_DB = 1000
PATTERN_GAINS = 500_000
"""Over all the frequencies that a study needs."""
MEASUREMENTS_FILE_BYTES = 50 * 10**6
TOUCHSTONE_FILES = 100_000
MEASURED_ELEMENTS = 4096
MEASUREMENTS = 2_000_000
"""Units times elements, whether measured or missing."""
