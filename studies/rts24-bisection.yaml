# Adequacy with voltage stability as a constraint: a state sheds load until it could carry 5% more.
version: 1
name: Load shed to keep a 5% margin on the stressed RTS
network: systems/rts24_stressed.m
outages: systems/rts24_stressed_outages.csv
load: {scale: 1.0, sigma: 0.05}
seed: 1
stages:
  sampling: {use: monte-carlo, max_samples: 2000}
  dispatch: {use: merit-order}
  stability: {use: cpf, required_margin: 5, stop_at: 1}
  remedial: {use: bisection, pattern: local, tolerance_mw: 0.1}
  indexing:
    - {use: adequacy, frequency: false}
    - {use: well-being}
