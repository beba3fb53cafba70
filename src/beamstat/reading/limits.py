"""The largest files that are read. Anything past these is refused before it costs much."""

ELEMENTS = 65_536
STUDY_FILE_BYTES = 2 * 10**6
STUDY_NODES = 200_000
STUDY_DEPTH = 16
WEIGHTS_FILE_BYTES = 20 * 10**6
WORKBOOK_UNPACKED_BYTES = 100 * 10**6
