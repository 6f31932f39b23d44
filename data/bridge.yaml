# The bridge: two feeders (A, B), two lines to the load (C, D) and a tie (E) between the two sides. It is the smallest
# system that is not series-parallel, so events must appear twice. With each at q = 0.1, the top event has the
# probability 2q^2 + 2q^3 - 5q^4 + 2q^5 = 0.02152.
format: 1
name: Bridge network
top: no supply
events:
  A: {probability: 0.1, label: Left feeder open}
  B: {probability: 0.1, label: Right feeder open}
  C: {probability: 0.1, label: Left line open}
  D: {probability: 0.1, label: Right line open}
  E: {probability: 0.1, label: Tie open}
gates:
  no supply: {type: and, inputs: [left out, right out], label: No path to the load}
  left out: {type: or, inputs: [C, left bus dead], label: Nothing arrives on the left}
  right out: {type: or, inputs: [D, right bus dead], label: Nothing arrives on the right}
  left bus dead: {type: and, inputs: [A, no tie from right], label: Left bus has no supply}
  right bus dead: {type: and, inputs: [B, no tie from left], label: Right bus has no supply}
  no tie from right: {type: or, inputs: [E, B], label: No supply through the tie from the right}
  no tie from left: {type: or, inputs: [E, A], label: No supply through the tie from the left}
