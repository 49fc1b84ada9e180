# As ieee30-peak.yaml, with P-Q capability curves. The paper gives none, so these are assumed: each unit
# keeps the MVA that it has at Pmax and Qmax, and gives more Mvar at lower MW. The slack is held to its curve too.
version: 1
name: IEEE 30-bus, at peak, with P-Q curves
network: systems/ieee30.m
outages: systems/ieee30_outages.csv
capability:
  gen:1: &slack [[0, -20, 65.0], [30, -20, 57.7], [45, -20, 46.9], [60, -20, 25.0]]
  gen:2: *slack
  gen:3: *slack
  gen:4: *slack
  gen:5: &unit [[0, -20, 44.7], [20, -20, 40.0], [30, -20, 33.2], [40, -20, 20.0]]
  gen:6: *unit
  gen:7: *unit
stages:
  sampling: {use: filtered}
  # All units have one price, so they share the load by size.
  dispatch: {use: merit-order}
  power_flow: {use: newton, slack_q_limits: true}
  stability: {use: none}
  remedial: {use: two-stage, v_min: 0.9}
  indexing:
    - {use: reactive}
    - {use: adequacy, frequency: false}
