# A probabilistic power flow on the RTS at its peak: a 2% error in the whole load, and a variable of its
# own for the load of area 1. Try --set stages.indexing.method=monte-carlo.
version: 1
name: Probabilistic power flow on the RTS
network: systems/rts24.m
load: {sigma: 0.02}
stages:
  indexing:
    - use: distributions
      method: linear
      variables:
        - {distribution: uniform, sigma: 0.01, areas: [1]}
      transfer: {from: 3, to: 1}
