# The method of Rodrigues, Prada and da Silva (2010) on a stressed IEEE RTS. The system has the size
# of the paper's but is not that system, which is not public, so the figures differ from the paper's.
version: 1
name: Voltage stability of the stressed RTS
network: systems/rts24_stressed.m
outages: systems/rts24_stressed_outages.csv
load: {scale: 1.0, sigma: 0.05}
seed: 1
stages:
  sampling:
    use: monte-carlo
    max_samples: 100000
    cov: 0.02
    watch: [vir, p_marginal, p_emergency, p_collapse]
  dispatch: {use: merit-order}
  power_flow: {use: newton, q_limits: true}
  stability: {use: d-prime}
  remedial: {use: restore-solvability}
  indexing:
    - {use: well-being}
    - {use: adequacy, frequency: false}
