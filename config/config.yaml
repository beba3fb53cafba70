# The default study: 864 cells. docs/study.md describes every key.
name: default
sweep:
  structure: [independent, mirrored]
  M: [1, 2, 4, 8]
  K: [4, 8, 16]
  P: [1, 4, inf]
  delta_deg: [10, 30, 60, 90]
  gamma: [0, 0.005, 0.015]
taper: linear
simulation: {trials: 10000, seed: 1}
patterns: {angles: 2049}
split_by: [structure]  # few jobs, as starting one takes longer than its cells do
