# A panel of tiles. The numbers are examples: put in your own.
#   beamstat eval study.yaml      answers in the terminal
#   beamstat run study.yaml       writes results/<name>/report.html
name: my-array

# Each axis is a value, a list, or a range such as {start: 0, stop: 60, num: 7}.
sweep:
  N: 16                     # elements along x
  Ny: 16                    # and along y
  K: 2                      # elements of a tile along x
  Ky: 2                     # and along y
  frequency_ghz: 28
  spacing_mm: 5.35          # spacing_y_mm too, if the rows differ
  scan_deg: [0, 45]         # from broadside
  scan_phi_deg: 0           # the plane of scan, from +x toward +y
  sidelobe_db: -30          # the taper's design level, along both axes
lattice: rectangular        # or triangular
taper: taylor               # linear, chebyshev, or {file: weights.csv}

# The power is cos^q of the angle from broadside; an exponent on the field is half of q.
element: {kind: cosine, power_exponent: 1.3}           # isotropic, 3gpp, or {file: cut.csv}

# Each cause of error under a name of your choice. A list, as in sigma_deg: [2, 3], is swept.
budget:
  shifter: {bits: 6}
  channel: {sigma_deg: 4, amplitude_rms_db: 0.5}       # each element's own
  chip: {structure: sectional, sigma_deg: 3}           # shared by the elements of a tile
  routing: {structure: repeated, sigma_deg: 3}         # the same in every tile of a unit
  # feed: {structure: row, sigma_deg: 1}               # or column

# A unit passes if it meets every limit at every value of the axes in `over`.
spec:
  peak_sidelobe_db: -25
  # directivity_dbi: 25
  yield: 0.95
  over: [scan_deg]

simulation: {trials: 10000, seed: 1}
