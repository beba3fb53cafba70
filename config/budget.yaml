# Sixteen chips of four channels, with three causes of error: does a unit pass at every
# scan angle, and which cause should be fixed first?
name: budget
sweep: {N: 64, K: 4, spacing: 0.4753, scan_deg: [0, 20, 40, 60], sidelobe_db: -30}
taper: taylor
budget:
  shifter: {bits: 6}
  channel: {sigma_deg: 3, amplitude_rms_db: 0.5}
  chip: {structure: sectional, sigma_deg: 2, amplitude_rms_db: 0.3, failure_rate: 0.005}
spec: {peak_sidelobe_db: -25, yield: 0.95, over: [scan_deg]}
