# A radio-astronomy station of 96 antennas on eight boxes. Its layout is made up.
name: station
sweep: {frequency_ghz: 0.15, scan_deg: [0, 30], scan_phi_deg: 40}
positions: {file: examples/made_up_station.csv}
groups: {box: box}
element: {kind: cosine, power_exponent: 1.2}
budget:
  antenna: {sigma_deg: 6, position_rms_mm: 30}
  box: {group: box, sigma_deg: 8}
  dead: {failed: 2}
spec: {peak_sidelobe_db: -10.3, directivity_dbi: 24.5, over: [scan_deg], yield: 0.95}
simulation: {trials: 2000}
