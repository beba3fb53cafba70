# A line with several errors at once. The numbers are examples: put in your own.
#   beamstat eval study.yaml      answers in the terminal
#   beamstat run study.yaml       writes results/<name>/report.html
name: my-array

# Each axis is a value, a list, or a range such as {start: 0, stop: 60, num: 7}.
sweep:
  N: 64                     # elements
  K: 4                      # elements on one chip or tile
  spacing: 0.5              # wavelengths; or spacing_mm with frequency_ghz
  scan_deg: [0, 20, 40]
  sidelobe_db: -30          # the taper's design level
taper: taylor               # linear, chebyshev, or {file: weights.csv}

# Each cause of error under a name of your choice. A list, as in sigma_deg: [2, 3], is swept.
budget:
  shifter: {bits: 6}        # or rounding_bits, where no calibration scrambles the rounding
  channel: {sigma_deg: 3, amplitude_rms_db: 0.5}       # each element's own
  chip: {structure: sectional, sigma_deg: 2}           # shared by the K elements of a chip
  routing: {structure: repeated, sigma_deg: 1}         # the same in every tile of a unit
  # warp: {structure: correlated, radius: 4, sigma_deg: 2}
  # residual: {file: errors.csv}                       # measured, and the same in every unit

# A unit passes if it meets every limit at every value of the axes in `over`.
spec:
  peak_sidelobe_db: -25
  # pointing_error_deg: 0.1
  # directivity_dbi: 17
  yield: 0.95
  over: [scan_deg]

simulation: {trials: 10000, seed: 1}
