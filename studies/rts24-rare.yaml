# A rare event: the IEEE RTS, generation only, at 70% of its peak. The exact LOLP is 8.8578e-5.
version: 1
name: RTS at 70% of peak
network: systems/rts24.m
outages: systems/rts24_outages.csv
load: {scale: 0.7}
stages:
  sampling: {use: importance, cov: 0.02, max_samples: 100000000}
  power_flow: {use: copper-plate}
  stability: {use: none}
  remedial: {use: none}
  indexing: [{use: adequacy, frequency: false}]
