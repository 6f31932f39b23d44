# A cooling loop with two pump trains on one bus, and a 2-out-of-3 trip. The figures are made up, of a plausible size.
format: 1
name: Cooling loop
top: overheating
mission_time: 720
events:
  pump A: {rate: 3e-5, label: Pump A stops}
  pump B: {rate: 3e-5, label: Pump B stops}
  valve A: {probability: 0.003, label: Valve A is left shut}
  valve B: {probability: 0.003, label: Valve B is left shut}
  grid: {rate: 0.1/year, label: Off-site power is lost}
  diesel: {probability: 0.03, label: Diesel fails to start}
  exchanger: {weibull: {shape: 2, scale: 40000}, label: Heat exchanger is fouled}
  sensor 1: {probability: 0.02, label: Temperature sensor 1 reads low}
  sensor 2: {probability: 0.02, label: Temperature sensor 2 reads low}
  sensor 3: {probability: 0.02, label: Temperature sensor 3 reads low}
  breaker: {probability: 0.001, label: Trip breaker sticks}
gates:
  overheating: {type: and, inputs: [no cooling, no trip], label: The process overheats}
  no cooling: {type: or, inputs: [no flow, exchanger], label: Cooling is lost}
  no flow: {type: and, inputs: [train A, train B], label: Neither train delivers}
  train A: {type: or, inputs: [pump A, valve A, no power], label: Train A does not deliver}
  train B: {type: or, inputs: [pump B, valve B, no power], label: Train B does not deliver}
  no power: {type: and, inputs: [grid, diesel], label: The bus is dead}
  no trip: {type: or, inputs: [sensors, breaker], label: The heat source is not tripped}
  sensors: {type: atleast, k: 2, inputs: [sensor 1, sensor 2, sensor 3], label: Two of three sensors read low}
