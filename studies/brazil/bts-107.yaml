# The method of Rodrigues, Prada and da Silva (2010) on the Brazilian 107-bus test system. Put your copy of
# the network beside this file. The paper's MW limits and outage data are not public: those below are
# assumptions, so the figures are not the paper's. docs/brazil.md explains them.
version: 1
name: Voltage stability of the Brazilian 107-bus system
network: d_107barras.pwf
supply:
  file: machines-107.csv
  defaults: {p_max_over_schedule: 1.3}
outages:
  defaults:
    gen: {failures_per_year: 4.42, repair_hours: 20}
    branch: {failures_per_year: 0.4, repair_hours: 10}
load: {scale: 1.0, sigma: 0.05}
seed: 1
stages:
  sampling: {use: monte-carlo, max_samples: 100000, cov: 0.02}
  dispatch: {use: proportional, losses: shared}
  power_flow: {use: newton, q_limits: true}
  stability: {use: d-prime}
  remedial: {use: restore-solvability}
  indexing:
    - {use: well-being}
    - {use: adequacy, frequency: false}
