# A round Ku-band satellite terminal of 52 tiles, held to its EIRP, its licence and a mask of its own.
# It passes at broadside with a skew of 30°, but not in every beam: the answer says where it
# fails, and which input density the licence does allow.
name: terminal
sweep:
  N: 32
  Ny: 32
  K: 4
  Ky: 4
  frequency_ghz: [14.0, 14.5]
  spacing_mm: 10.3
  sidelobe_db: -25
  scan_deg: [0, 50]
  skew_deg: [0, 30]
  element_power_dbm: 8
  loss_db: 2
outline: circle
taper: circular_taylor
element: {kind: cosine, power_exponent: 1.2}
budget:
  channel: {sigma_deg: 4, amplitude_rms_db: 0.5}
  tile: {structure: sectional, sigma_deg: 6}
  feed: {structure: repeated, sigma_deg: 5}
spec:
  eirp_dbm: 62.5
  masks:
    licence: {standard: fcc-25.218-ku, input_density_dbw: -24}
    far: {planes_deg: [0, 90], points_db: [[12, -24], [30, -28], [90, -28]]}
  over: [frequency_ghz, scan_deg, skew_deg]
  yield: 0.9
simulation: {trials: 2000}
