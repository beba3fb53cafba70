# An X-band monopulse line with 200 MHz of signal. How large may a block of time delay be?
name: radar
sweep:
  N: 64
  K: 8
  frequency_ghz: 10
  offset_mhz: [-100, 0, 100]
  spacing_mm: 14.99
  scan_deg: [0, 45]
  sidelobe_db: -35
taper: taylor
difference: {kind: bayliss, sidelobe_db: -30}
time_delay: {K: [2, 4, 8, 64]}
budget:
  shifter: {bits: 6}
  channel: {sigma_deg: 2, amplitude_rms_db: 0.3}
  module: {structure: sectional, sigma_deg: 1.5}
spec:
  rms_sidelobe_db: -38
  boresight_error_deg: 0.05
  null_depth_db: -38
  over: [offset_mhz, scan_deg]
  yield: 0.95
