name: choice
sweep:
  N: 16
  Ny: 16
  K: 2
  Ky: 2
  frequency_ghz: [26.5, 29.5]
  spacing_mm: 5.2
  scan_deg: [0, 45]
  sidelobe_db: [-28, -30, -33]
taper: taylor
element: {kind: cosine, power_exponent: 1.3}
budget:
  channel: {sigma_deg: [2, 3.5], amplitude_rms_db: 0.4}
  chip: {structure: sectional, delta_deg: 12, amplitude_range_db: 1}
  package: {structure: repeated, sigma_deg: [1, 1.5, 2.5]}
spec: {peak_sidelobe_db: -24, directivity_dbi: 25, yield: 0.95, over: [scan_deg, frequency_ghz]}
cost:
  channel_sigma_deg: {2: 1900, 3.5: 1300}
  package_sigma_deg: {1: 700, 1.5: 380, 2.5: 200}
simulation: {trials: 4000}
