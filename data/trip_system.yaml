# Four channels like dcs_channel, voting 2 out of 4, with failure rates in place of observed degrees.
# After Zhang et al. (2023). The rates are the paper's, taken for each of the two failed states.
# Rules marked "inferred" or "assumed" are not in the paper: this is an example, not plant data.
format: 1
name: Reactor trip system, four channels
top: system
mission_time: 8760
parameters:
  controller_rate: {part_stress: {base: 0.043 FIT, count: 100, environment: 1, quality: 1, structure: 1}}
  module_rate: 3.1 FIT
  relay_rate: 20 FIT
events:
  x1: {states: &degrees [0, 0.5, 1], state_labels: &faults [sound, minor fault, major fault], rates: &controller [controller_rate, controller_rate], label: Controller 1}
  x2: {states: *degrees, state_labels: *faults, rates: &module [module_rate, module_rate], label: Output module 1}
  x3: {states: *degrees, state_labels: *faults, rates: *module, label: Output module 2}
  x4: {states: *degrees, state_labels: *faults, rates: &relay [relay_rate, relay_rate], label: Relay 1}
  x5: {states: *degrees, state_labels: *faults, rates: *controller, label: Controller 2}
  x6: {states: *degrees, state_labels: *faults, rates: *module, label: Output module 3}
  x7: {states: *degrees, state_labels: *faults, rates: *module, label: Output module 4}
  x8: {states: *degrees, state_labels: *faults, rates: *relay, label: Relay 2}
tables:
  output pair:
    states: [0, 1]
    rules:
      - {when: [0, 0], then: [1, 0]}  # printed
      - {when: [0, 0.5], then: [0.8, 0.2]}  # printed
      - {when: [0, 1], then: [0.6, 0.4]}  # assumed, by symmetry
      - {when: [0.5, 0], then: [0.8, 0.2]}  # assumed, by symmetry
      - {when: [0.5, 0.5], then: [0.7, 0.3]}  # inferred
      - {when: [0.5, 1], then: [0.3, 0.7]}  # assumed
      - {when: [1, 0], then: [0.6, 0.4]}  # inferred
      - {when: [1, 0.5], then: [0.3, 0.7]}  # assumed
      - {when: [1, 1], then: [0, 1]}  # printed
  subgroup:
    states: [0, 1]
    rules:
      - {when: [0, 0, 0], then: [1, 0]}  # printed
      - {when: [0, 0, 0.5], then: [0.9, 0.1]}  # printed
      - {when: [0, 0, 1], then: [0.8, 0.2]}  # assumed
      - {when: [0, 1, 0], then: [0.8, 0.2]}  # inferred
      - {when: [0, 1, 0.5], then: [0.7, 0.3]}  # inferred
      - {when: [0, 1, 1], then: [0.6, 0.4]}  # assumed
      - {when: [0.5, 0, 0], then: [0.9, 0.1]}  # inferred
      - {when: [0.5, 0, 0.5], then: [0.6, 0.4]}  # inferred
      - {when: [0.5, 0, 1], then: [0.5, 0.5]}  # assumed
      - {when: [0.5, 1, 0], then: [0, 1]}  # inferred
      - {when: [0.5, 1, 0.5], then: [0, 1]}  # inferred
      - {when: [0.5, 1, 1], then: [0, 1]}  # assumed
      - {when: [1, 0, 0], then: [0.8, 0.2]}  # inferred
      - {when: [1, 0, 0.5], then: [0.5, 0.5]}  # assumed
      - {when: [1, 0, 1], then: [0.4, 0.6]}  # assumed
      - {when: [1, 1, 0], then: [0, 1]}  # inferred
      - {when: [1, 1, 0.5], then: [0, 1]}  # assumed
      - {when: [1, 1, 1], then: [0, 1]}  # printed
  channel:
    states: [0, 1]
    rules:
      - {when: [0, 0], then: [1, 0]}  # printed
      - {when: [0, 1], then: [0.6, 0.4]}  # printed
      - {when: [1, 0], then: [0.6, 0.4]}  # printed
      - {when: [1, 1], then: [0, 1]}  # printed
gates:
  system: {type: atleast, k: 2, inputs: [y5, B.y5, C.y5, D.y5], label: Two or more channels refuse}
  y5: {type: rules, table: channel, inputs: [y3, y4], label: Channel refuses}
  y3: {type: rules, table: subgroup, inputs: [x1, y1, x4], label: Subgroup 1 refuses}
  y4: {type: rules, table: subgroup, inputs: [x5, y2, x8], label: Subgroup 2 refuses}
  y1: {type: rules, table: output pair, inputs: [x2, x3], label: Output of subgroup 1 refuses}
  y2: {type: rules, table: output pair, inputs: [x6, x7], label: Output of subgroup 2 refuses}
copies:  # the other three channels
  B.: {of: y5}
  C.: {of: y5}
  D.: {of: y5}
