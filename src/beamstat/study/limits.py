"""The largest study that is accepted. Anything past these is refused before it costs much."""

from beamstat.reading import limits

ELEMENTS = limits.ELEMENTS
PANEL_SIDE = 1024
PANEL_SPACING = 8
PANEL_AREA = 65_536
"""In square wavelengths."""
SHAPED_LINE_LENGTH = 65_536
"""In wavelengths, for elements that are not isotropic."""
DIRECT_ELEMENTS = 4096
DIRECT_PANEL_SPAN, DIRECT_LINE_SPAN = 160, 1000
"""Of arrays that need direct sums, since they are off a grid or move; in wavelengths."""
DISPLACEMENT = 1.0
"""The rms of all mechanical errors together along one axis, in wavelengths."""
HEIGHTS_IGNORED = 0.05
"""The rms of known heights with which an array still counts as flat, in wavelengths."""
CONTRIBUTORS = 32
GROUPS = 32
NULLS = 64
MASKS, SECTORS = 16, 32
MASK_POINTS, MASK_PLANES = 1000, 36
PATTERN_VALUES = 70_000
MAP_POINTS = 2049
CELLS = 1_000_000
AXIS_VALUES = 100_000
DIMENSIONS = 32
"""Of a variable in netCDF: the axes, and the directions of a pattern or a map."""
IN_MEMORY_DIMENSIONS = 64
"""Of an array in NumPy."""
JOBS = 20_000
TRIALS = 1_000_000_000
ANGLES = 1_048_577
LEVELS_P = 100_000
OUTPUT_BYTES = 500 * 10**9
IN_MEMORY_BYTES = 8 * 10**9
