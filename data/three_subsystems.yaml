# Three redundant groups in series. The state probabilities and performance levels are those of Zhang, Lu and
# Naterer's hydrogen plant. A group performs as its best member (min of the fault degrees), and the series as
# its worst group (max). A state's degree is the performance lost, out of 6, so that all groups share one scale.
format: 1
name: Series-parallel plant with performance levels
top: shortfall
events:
  A1: &first {states: [0, 3, 6], performance: [6, 3, 0], probabilities: [0.6, 0.3, 0.1]}
  A2: *first
  B1: &second {states: [0, 2, 4, 5, 6], performance: [6, 4, 2, 1, 0], probabilities: [0.35, 0.25, 0.25, 0.1, 0.05]}
  B2: *second
  B3: *second
  C1: &third {states: [0, 2, 4, 6], performance: [6, 4, 2, 0], probabilities: [0.5, 0.2, 0.2, 0.1]}
  C2: *third
gates:
  shortfall: {type: below, demand: 4, inputs: [plant], label: Plant performs below 4}  # this demand is assumed
  plant: {type: max, inputs: [S1, S2, S3], label: Whole plant}
  S1: {type: min, inputs: [A1, A2], label: Subsystem 1}
  S2: {type: min, inputs: [B1, B2, B3], label: Subsystem 2}
  S3: {type: min, inputs: [C1, C2], label: Subsystem 3}
