# A monopulse line with a bandwidth. The numbers are examples: put in your own.
#   beamstat eval study.yaml      answers in the terminal
#   beamstat run study.yaml       writes results/<name>/report.html
name: my-array

# Each axis is a value, a list, or a range such as {start: 0, stop: 60, num: 7}.
sweep:
  N: 64                       # elements; add Ny and Ky for a panel
  K: 8                        # elements of a module
  frequency_ghz: 10           # at which the beam is set
  offset_mhz: [-100, 0, 100]  # the edges and the centre of the signal
  spacing_mm: 14.99
  scan_deg: [0, 45]           # from broadside
  sidelobe_db: -35            # the design level of the sum's taper
taper: taylor
difference: {kind: bayliss, sidelobe_db: -30}          # or split, or {file: difference.csv}
time_delay: {K: 4}            # one true delay for each block of 4; a list compares sizes
# nulls: [{theta_deg: -20}]

# Each cause of error under a name of your choice. A list, as in sigma_deg: [2, 3], is swept.
budget:
  shifter: {bits: 6}
  channel: {sigma_deg: 2, amplitude_rms_db: 0.3}       # each element's own
  module: {structure: sectional, sigma_deg: 1.5}       # shared by the elements of a module
  # dead: {failed: 1}                                  # the answer says how many may fail

# A unit passes if it meets every limit at every value of the axes in `over`.
spec:
  rms_sidelobe_db: -37
  boresight_error_deg: 0.05
  null_depth_db: -38
  # difference_sidelobe_db: -22
  # sectors: {jammer: {theta_deg: [-21, -19], max_db: -33}}
  yield: 0.95
  over: [offset_mhz, scan_deg]

simulation: {trials: 10000, seed: 1}
