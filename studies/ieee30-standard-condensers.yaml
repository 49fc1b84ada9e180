# As ieee30-peak.yaml, with the condensers' Mvar limits of the standard IEEE 30-bus case in place of those
# in the paper's Table V, which its reactive results cannot have come from. docs/reactive.md says why.
version: 1
name: IEEE 30-bus, at peak, with the standard condensers
network: systems/ieee30.m
outages: systems/ieee30_outages.csv
# A condenser gives no MW, so a flat curve is its pair of limits.
capability:
  gen:8: [[0, -40, 40], [1, -40, 40]]
  gen:9: [[0, -10, 40], [1, -10, 40]]
  gen:10: [[0, -6, 24], [1, -6, 24]]
  gen:11: [[0, -6, 24], [1, -6, 24]]
stages:
  sampling: {use: filtered}
  # All units have one price, so they share the load by size.
  dispatch: {use: merit-order}
  stability: {use: none}
  remedial: {use: two-stage, v_min: 0.9}
  indexing:
    - {use: reactive}
    - {use: adequacy, frequency: false}
