# Sixteen tiles of eight elements: how many units meet a -30 dB sidelobe spec,
# and how tight must the phases be for 99% of them to?
name: tiles
sweep:
  structure: [independent, mirrored, repeated, sectional]
  N: 128
  K: 8
  sigma_deg: 3
  sidelobe_db: -35
  spacing: 0.5
taper: {kind: taylor, nbar: 5}
simulation: {trials: 40000, seed: 1}
spec: {peak_sidelobe_db: -30, yield: 0.99}
split_by: []  # few jobs, as starting one takes longer than its cells do
