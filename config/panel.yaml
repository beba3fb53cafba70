# A panel of 8 × 8 tiles, each of 2 × 2 elements on one chip, at broadside and scanned to 45°.
name: panel
sweep: {N: 16, Ny: 16, K: 2, Ky: 2, sidelobe_db: -30, scan_deg: [0, 45], scan_phi_deg: 30}
taper: taylor
element: {kind: cosine, power_exponent: 1.3}
budget:
  channel: {sigma_deg: 4, amplitude_rms_db: 0.5}
  chip: {structure: sectional, sigma_deg: 3}
  routing: {structure: repeated, sigma_deg: 3}
spec: {peak_sidelobe_db: -25, yield: 0.95, over: [scan_deg]}
