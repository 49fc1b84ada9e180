# Multi-point linearisation under congestion. In merit order the units at bus 7 run flat out, which loads
# its only line, branch 11, to about its rating. Whenever the load at bus 7 is low, they are turned down.
version: 1
name: Probabilistic power flow on the congested RTS
network: systems/rts24.m
load: {sigma: 0.02}
stages:
  dispatch: {use: merit-order}
  indexing:
    - use: distributions
      method: multi-point
      redispatch: true
      variables:
        - {distribution: gaussian, sigma: 0.05, areas: [2]}
