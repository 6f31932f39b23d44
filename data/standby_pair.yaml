# Unit B waits in cold standby until switch S calls it. After Zhang, Zhang and Zheng (2018); the rates are ours.
# It is more reliable than parallel_pair, although a classical tree (--without-order) says the opposite.
format: 1
name: Standby pair
top: SYS
mission_time: 24
events:
  A: {rate: 1e-4, label: Unit A fails}
  B: {rate: 1e-4, label: Unit B fails}
  S: {rate: 1e-5, label: Switch fails}
gates:
  SYS: {type: or, inputs: [B_lost, B_not_called], label: No unit runs}
  B_lost: {type: cand, inputs: [A, B]}
  B_not_called: {type: pand, inputs: [S, A]}
