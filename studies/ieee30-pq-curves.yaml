# As ieee30-peak.yaml, with P-Q capability curves. The paper gives none, so these are assumed: each unit
# keeps the MVA that it has at Pmax and Qmax, and gives more Mvar at lower MW. Bus 1 is the slack, which no
# limit binds while it runs, so the curves are at bus 2.
version: 1
name: IEEE 30-bus, at peak, with P-Q curves
network: systems/ieee30.m
outages: systems/ieee30_outages.csv
capability:
  gen:5: &unit [[0, -20, 44.7], [20, -20, 40.0], [30, -20, 33.2], [40, -20, 20.0]]
  gen:6: *unit
  gen:7: *unit
stages:
  sampling: {use: filtered}
  # All units have one price, so they share the load by size.
  dispatch: {use: merit-order}
  stability: {use: none}
  remedial: {use: two-stage, v_min: 0.9}
  indexing:
    - {use: reactive}
    - {use: adequacy, frequency: false}
