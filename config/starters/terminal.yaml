# A round satellite terminal. The numbers are examples: put in your own.
#   beamstat eval study.yaml      answers in the terminal
#   beamstat run study.yaml       writes results/<name>/report.html
name: my-array

# Each axis is a value, a list, or a range such as {start: 0, stop: 60, num: 7}.
sweep:
  N: 32                     # elements along x
  Ny: 32                    # and along y
  K: 4                      # elements of a tile along x
  Ky: 4                     # and along y
  frequency_ghz: 14.25
  spacing_mm: 10.3
  scan_deg: [0, 50]         # from broadside
  skew_deg: [0, 30]         # of the geostationary arc from the plane of scan
  sidelobe_db: -25          # the taper's design level
  element_power_dbm: 8      # into the most strongly driven element
  loss_db: 2                # between directivity and gain
outline: circle             # keeps the tiles whose centres lie in the circle
taper: circular_taylor

# The power is cos^q of the angle from broadside; an exponent on the field is half of q.
element: {kind: cosine, power_exponent: 1.2}           # or {file: pattern.csv}

# Each cause of error under a name of your choice. A list, as in sigma_deg: [2, 3], is swept.
budget:
  channel: {sigma_deg: 4, amplitude_rms_db: 0.5}       # each element's own
  tile: {structure: sectional, sigma_deg: 6}           # shared by the elements of a tile
  feed: {structure: repeated, sigma_deg: 5}            # the same in every tile of a unit
  # Mechanical errors take minutes, which is too long for eval: use run.
  # mount: {structure: sectional, height_rms_mm: 0.1}
  # tracking: {structure: sectional, K: 32, Ky: 32, tilt_rms_deg: 0.1}

# A unit passes if it meets every limit at every value of the axes in `over`.
spec:
  eirp_dbm: 62.5
  masks:                    # the answer gives the highest input density that complies
    licence: {standard: fcc-25.218-ku, input_density_dbw: -27}
    # own: {planes_deg: [0, 90], points_db: [[12, -16], [30, -20], [90, -20]]}
  yield: 0.95
  over: [scan_deg, skew_deg]

simulation: {trials: 2000, seed: 1}
