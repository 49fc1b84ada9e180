# As ieee30-peak.yaml, accepting a lower voltage.
version: 1
name: IEEE 30-bus, at peak, shedding to 0.85 pu
network: systems/ieee30.m
outages: systems/ieee30_outages.csv
stages:
  sampling: {use: filtered}
  # All units have one price, so they share the load by size.
  dispatch: {use: merit-order}
  stability: {use: none}
  remedial: {use: two-stage, v_min: 0.85}
  indexing:
    - {use: reactive}
    - {use: adequacy, frequency: false}
