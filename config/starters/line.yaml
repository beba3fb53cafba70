# A line with one kind of phase error. For several at once: beamstat init --budget
#   beamstat eval study.yaml      answers in the terminal
#   beamstat check study.yaml     validates it and gives its size
#   beamstat run study.yaml       writes results/<name>/report.html
name: my-array

# Each axis is a value, a list, or a range such as {start: 0, stop: 90, num: 10}.
sweep:
  structure: [independent, mirrored]  # also: repeated, sectional
  M: [2, 4]                           # half the number of sections; or N, the number of elements
  K: 8                                # elements in a section
  delta_deg: [10, 30, 60]             # range of uniform phase errors; or sigma_deg; or bits
  # P: 4                              # 2P + 1 error levels; inf is continuous
  # edge_drop: 0.5                    # for the linear and stepped tapers; or their slope, gamma
  # sidelobe_db: -35                  # for the taylor and chebyshev tapers
  # spacing: 0.5                      # wavelengths
  # scan_deg: 0
  # amplitude_rms_db: 0
  # failure_rate: 0

# linear, stepped, taylor, chebyshev, {kind: taylor, nbar: 5} or {file: weights.csv}
taper: linear

simulation: {trials: 10000, seed: 1}

# patterns: {angles: 2049}            # or false, for statistics alone
# split_by: [structure, M, K]         # one job for each combination of these

# Any of the limits gives the yield; with `yield`, the largest error size is solved for too.
# spec: {peak_sidelobe_db: -12, pointing_error_deg: 0.2, directivity_loss_db: 0.3, yield: 0.99}

# For `beamstat run study.yaml --target publish`:
# dataset:
#   title:
#   creators:                         # a list of {name: "Family, Given", orcid: ...}
#   license:                          # an SPDX identifier, such as CC-BY-4.0
