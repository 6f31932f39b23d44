# Two units that both run from the start. Compare standby_pair. After Zhang, Zhang and Zheng (2018).
format: 1
name: Parallel pair
top: SYS
mission_time: 24
events:
  A: {rate: 1e-4, label: Unit A fails}
  B: {rate: 1e-4, label: Unit B fails}
gates:
  SYS: {type: and, inputs: [A, B], label: No unit runs}
