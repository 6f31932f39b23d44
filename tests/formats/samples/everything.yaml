# Every key of format 1. The other files of this folder are this model as release 1 saved it: never write them again.
format: 1
name: Every kind of element
top: plant
mission_time: 2 days
membership: {support: [0.1, 0.05], fuzzy: 0.4}
parameters:
  lambda: 4.3 FIT
  doubled: {mul: [2, lambda]}
  spread: {lognormal: {mean: 1e-3, error_factor: 3}}
  odd one: {histogram: {edges: [0, 0.1, 0.2], weights: [1, 3]}}
events:
  NO: {probability: 0.30000000000000004, label: "Two\nlines", attributes: {room: B12, "=tag": "007"}}
  007: {probability: spread}
  =1+1: {probability: {exponential: [doubled, time]}, label: "=SUM(A1)"}
  a,b: {probability: {parameter: odd one}, label: " padded "}
  vanne n°2: {rate: 0.02/year, repair_rate: 0.125}
  winter: {house: true}
  vague: {fuzzy_probability: [0.01, 0.02, 0.04]}
  supply: {states: [0, 0.5, 1], state_labels: [full, default, none], performance: [100, 50, 0],
           probabilities: [0.9, 0.08, 0.02]}
  relay: {states: [0, 0.5, 1], degree: 0.2, membership: {support: 0.2}}
  card: {states: [0, 0.5, 1], rates: [lambda, {part_stress: {base: 2 FIT, count: 3}}]}
  seal: {weibull: {shape: 1.5, scale: 9000}}
  bearing: {lognormal: {median: 2 years, sigma: 0.5}}
  filter: {erlang: {rate: 1e-3, phases: 3}}
  main: {rate: 1e-3}
  standby: {rate: 1e-3, dormancy: 0.2}
  fan 1: {rate: doubled}
  fan 2: {rate: doubled}
tables:
  either:
    states: [0, 1]
    rules: [{when: [0, 0], then: [1, 0]}]
    default: [0.25, 0.75]
gates:
  plant: {type: or, inputs: [vote, logic, graded, ordered], label: The plant stops, attributes: {owner: ops}}
  vote: {type: atleast, k: 2, inputs: [NO, 007, =1+1, "a,b"]}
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
      - {when: [0, 0], then: sound}
      - {when: [default, "*"], then: [0.1, 0.7, 0.2]}
      - {when: [1, failed], then: [0, 0, 1]}
    default: [0.5, 0.25, 0.25]
  shared: {type: rules, inputs: [NO, relay], table: either}
  classical: {type: rules, inputs: [NO, card], default: {gate: atleast, k: 1}}
  short: {type: below, inputs: [supply], demand: 75}
  some: {type: noisy_or, inputs: [NO, vague], strengths: [0.9, 0.5], leak: 0.01}
  most: {type: noisy_max, inputs: [relay], states: [0, 1], effects: [[[0.5, 0.5], [0, 1]]], leak: [0.99, 0.01]}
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
