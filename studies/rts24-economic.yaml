# Section 7.5 of PSERC report 05-13: the cheapest dispatch within every limit, at each load and after each
# outage of a branch, and the distribution of what it costs.
version: 1
name: Operating cost of the RTS under congestion
network: systems/rts24.m
outages: systems/rts24_outages.csv
load: {scale: 0.95, sigma: 0.04}
stages:
  stability: none
  remedial: none
  indexing:
    use: distributions
    method: multi-point
    segments: 8
    economic: true
    unit_outages: false
    branch_outages: true
    currents: true
