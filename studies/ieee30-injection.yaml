# As ieee30-peak.yaml, with Mvar injected in place of the second stage of shedding.
version: 1
name: IEEE 30-bus, at peak, injecting to 0.90 pu
network: systems/ieee30.m
outages: systems/ieee30_outages.csv
stages:
  sampling: {use: filtered}
  # All units have one price, so they share the load by size.
  dispatch: {use: merit-order}
  stability: {use: none}
  remedial: {use: var-injection, v_min: 0.9}
  indexing:
    - {use: reactive}
    - {use: adequacy, frequency: false}
