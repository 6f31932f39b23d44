# An emergency diesel generator gives no power during 6 hours. After Tong and Cao (2008).
# The paper prints the 17 events, the six intermediate events, the system's rate of 30.273e-4 per hour, and for eight
# units the mode importance and the scores kept here as attributes. It prints no event's rate, and its tree only as
# a drawing. So this is an example, not plant data:
#   "inferred" rates are the unit's printed mode importance times the system's rate;
#   "assumed" rates share equally the 3 % that the eight units leave;
#   which event is beneath which gate is assumed. All gates are OR, as printed, so that changes no event's figures.
format: 1
name: Emergency diesel generator
top: no power
mission_time: 6
events:
  B1: {label: Valve spring breaks, rate: 1.0091e-5}  # assumed
  B2: {label: Valve timing is off, rate: 1.0091e-5}  # assumed
  B3: {label: Valve clearance is wrong, rate: 1.0091e-5}  # assumed
  B4: {label: Carbon builds up, rate: 1.0091e-5}  # assumed
  B5:
    label: Air cleaner clogs
    rate: 5.0253e-5  # inferred
    attributes: {complexity: 8, technology: 0.9, conditions: 0.72, cost: 0.08}
  B6:
    label: Exhaust pipe clogs
    rate: 4.1111e-4  # inferred
    attributes: {complexity: 7, technology: 0.95, conditions: 0.9, cost: 0.02}
  B7:
    label: Piston ring sticks
    rate: 8.1737e-5  # inferred
    attributes: {complexity: 48, technology: 0.83, conditions: 0.98, cost: 0.17}
  B8: {label: Valve stem sticks, rate: 1.0091e-5}  # assumed
  B9: {label: Cylinder head nut works loose, rate: 1.0091e-5}  # assumed
  B10:
    label: Cylinder head gasket fails
    rate: 5.6429e-4  # inferred
    attributes: {complexity: 24, technology: 0.98, conditions: 0.72, cost: 0.06}
  B11: {label: Cooling or lubrication fails, rate: 1.0091e-5}  # assumed
  B12: {label: Air gets into the fuel, rate: 1.0091e-5}  # assumed
  B13:
    label: Injection pump fails
    rate: 8.7913e-4  # inferred
    attributes: {complexity: 66, technology: 0.64, conditions: 0.58, cost: 0.55}
  B14:
    label: Fuel injector fails
    rate: 6.4209e-4  # inferred
    attributes: {complexity: 240, technology: 0.52, conditions: 0.85, cost: 0.48}
  B15: {label: Injector hole leaks, rate: 1.0091e-5}  # assumed
  B16:
    label: Electrical system fails
    rate: 2.2311e-4  # inferred
    attributes: {complexity: 18, technology: 0.5, conditions: 0.26, cost: 0.5}
  B17:
    label: Control system fails
    rate: 8.4764e-5  # inferred
    attributes: {complexity: 169, technology: 0.75, conditions: 0.1, cost: 0.82}
gates:  # the inputs of each are assumed
  no power: {type: or, inputs: [M6, B16, B17], label: Generator gives no power}
  M6: {type: or, inputs: [M4, M5], label: Engine gives no drive}
  M5: {type: or, inputs: [B12, B13, B14, B15], label: Fuel supply fails}
  M4: {type: or, inputs: [M2, B5, B6, B11], label: Engine itself fails}
  M2: {type: or, inputs: [M1, M3, B7], label: Compression is lost}
  M3: {type: or, inputs: [B9, B10], label: Gas leaks at the cylinder head}
  M1: {type: or, inputs: [B1, B2, B3, B4, B8], label: Valves fail}
