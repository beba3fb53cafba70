# The paper's conclusions, on one array of 128 elements cut into fewer or more sections.
#
#   parasitic lobes close up and fall as K grows     figures/patterns, figures/parasitic_lobe
#   periodicity barely affects the directivity       figures/cost, figures/directivity_loss
#   pointing and broadening grow with M = N/2K       figures/cost
#   pointing grows with the edge drop                figures/pointing_variance, figures/paper_3
#   discrete errors differ only by their variance    the P panel of each figure, figures/paper_1
name: paper
sweep:
  structure: [independent, mirrored]
  N: 128
  K: [4, 8, 16, 32, 64]
  P: [1, 2, 4, inf]
  delta_deg: [10, 20, 40, 60, 90]
  edge_drop: [0, 0.25, 0.5, 0.75, 1]
taper: linear
simulation: {trials: 10000, seed: 1}
patterns: {angles: 1025}
paper_figures: true
