format: 1
name: Every kind of element
top: plant
mission_time: 48
membership:
  support: [0.1, 0.05]
  fuzzy: 0.4
parameters:
  lambda: 4.3e-09
  doubled: {mul: [2.0, {parameter: lambda}]}
  spread: {lognormal: {mean: 0.001, error_factor: 3.0}}
  odd one: {histogram: {edges: [0.0, 0.1, 0.2], weights: [1.0, 3.0]}}
events:
  'NO': {probability: 0.30000000000000004, label: 'Two

      lines', attributes: {room: B12, '=tag': '007'}}
  '007': {probability: {parameter: spread}}
  '=1+1': {probability: {exponential: [{parameter: doubled}, time]}, label: '=SUM(A1)'}
  a,b: {probability: {parameter: odd one}, label: ' padded '}
  vanne n°2: {rate: 2.2831050228310503e-06, repair_rate: 0.125}
  winter: {house: true}
  vague: {fuzzy_probability: [0.01, 0.02, 0.04]}
  supply: {states: [0, 0.5, 1], state_labels: [full, default, none], performance: [100, 50, 0], probabilities: [0.9, 0.08,
      0.02]}
  relay: {states: [0, 0.5, 1], degree: 0.2, membership: {support: 0.2, fuzzy: 0.4}}
  card: {states: [0, 0.5, 1], rates: [{parameter: lambda}, {part_stress: {base: 2.0e-09, count: 3.0, environment: 1.0,
          quality: 1.0, structure: 1.0}}]}
  seal: {weibull: {shape: 1.5, scale: 9000.0}}
  bearing: {lognormal: {mu: 9.771098364490383, sigma: 0.5}}
  filter: {erlang: {rate: 0.001, phases: 3.0}}
  main: {rate: 0.001}
  standby: {rate: 0.001, dormancy: 0.2}
  fan 1: {rate: {parameter: doubled}}
  fan 2: {rate: {parameter: doubled}}
tables:
  either:
    states: [0, 1]
    rules:
    - {when: [0, 0], then: [1, 0]}
    default: [0.25, 0.75]
gates:
  plant: {type: or, inputs: [vote, logic, graded, ordered], label: The plant stops, attributes: {owner: ops}}
  vote: {type: atleast, k: 2, inputs: ['NO', '007', '=1+1', 'a,b']}
  logic: {type: and, inputs: [winter, parity, neither]}
  parity: {type: xor, inputs: [vague, vanne n°2]}
  neither: {type: nor, inputs: [negated, both]}
  negated: {type: not, inputs: [fan 1]}
  both: {type: nand, inputs: [fan 1, fan 2]}
  graded: {type: min, inputs: [worst, gate, shared, short, some, most, classical]}
  worst: {type: max, inputs: [relay, card]}
  gate:
    type: rules
    inputs: [supply, relay]
    states: [0, 0.5, 1]
    state_labels: [sound, weak, lost]
    rules:
    - {when: [0, 0], then: [1, 0, 0]}
    - {when: [default, '*'], then: [0.1, 0.7, 0.2]}
    - {when: [1, failed], then: [0, 0, 1]}
    default: [0.5, 0.25, 0.25]
  shared: {type: rules, inputs: ['NO', relay], table: either}
  classical:
    type: rules
    inputs: ['NO', card]
    rules: []
    default: {gate: atleast, k: 1}
  short: {type: below, demand: 75, inputs: [supply]}
  some: {type: noisy_or, inputs: ['NO', vague], strengths: [0.9, 0.5], leak: 0.01}
  most: {type: noisy_max, inputs: [relay], states: [0, 1], effects: [[[0.5, 0.5], [0.0, 1.0]]], leak: [0.99, 0.01]}
  ordered: {type: pand, inputs: [first, after]}
  first: {type: por, inputs: [seal, bearing]}
  after: {type: cand, inputs: [pair, filter]}
  pair: {type: spare, inputs: [main, standby]}
dependencies:
  shock: {trigger: seal, dependents: [main], probability: 0.5, label: A burst seal floods the pump}
sequences:
  wear: [seal, bearing]
common_causes:
  fans: {model: beta, members: [fan 1, fan 2], factors: [0.1], label: Same batch}
