# As ieee30-peak.yaml, over a load-duration curve of 14 levels, 5% apart. The probabilities are those
# of systems/rts_load_8736h.csv, with each hour at its nearest level.
version: 1
name: IEEE 30-bus, over a load-duration curve
network: systems/ieee30.m
outages: systems/ieee30_outages.csv
load:
  levels:
    - {load: 1.00, probability: 0.000572}
    - {load: 0.95, probability: 0.005380}
    - {load: 0.90, probability: 0.022092}
    - {load: 0.85, probability: 0.055975}
    - {load: 0.80, probability: 0.083677}
    - {load: 0.75, probability: 0.077495}
    - {load: 0.70, probability: 0.095467}
    - {load: 0.65, probability: 0.120879}
    - {load: 0.60, probability: 0.108745}
    - {load: 0.55, probability: 0.101992}
    - {load: 0.50, probability: 0.136332}
    - {load: 0.45, probability: 0.108860}
    - {load: 0.40, probability: 0.067537}
    - {load: 0.35, probability: 0.014995}
stages:
  sampling: {use: filtered}
  # All units have one price, so they share the load by size.
  dispatch: {use: merit-order}
  stability: {use: none}
  remedial: {use: two-stage, v_min: 0.9}
  indexing:
    - {use: reactive}
    - {use: adequacy, frequency: false}
