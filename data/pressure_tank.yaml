# A pump fills a tank until a pressure switch, or failing that a timer, drops out the relay that feeds it: the
# textbook problem of fault tree analysis. The probabilities are made up. Each is vague,
# a triangle [lowest, likeliest, highest]: `bnfta fuzzy` carries the triangles, and all else uses their peaks.
format: 1
name: Pressure tank with fuzzy probabilities
top: rupture
events:
  tank: {fuzzy_probability: [1e-6, 5e-6, 2e-5], label: Tank wall fails at normal pressure}
  motor relay: {fuzzy_probability: [1e-5, 3e-5, 1e-4], label: Motor relay contacts weld}
  pressure switch: {fuzzy_probability: [5e-4, 1e-3, 5e-3], label: Pressure switch does not open}
  start button: {fuzzy_probability: [1e-3, 3e-3, 1e-2], label: Start button sticks}
  holding relay: {fuzzy_probability: [1e-3, 3e-3, 1e-2], label: Holding relay contacts weld}
  timer: {fuzzy_probability: [5e-3, 1e-2, 3e-2], label: Timer does not time out}
gates:
  rupture: {type: or, inputs: [tank, overpressure], label: The tank ruptures}
  overpressure: {type: or, inputs: [motor relay, coil fed], label: The pump runs too long}
  coil fed: {type: and, inputs: [pressure switch, circuit live], label: The motor relay stays energised}
  circuit live: {type: or, inputs: [start button, holding relay, timer], label: The control circuit stays live}
