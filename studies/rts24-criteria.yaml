# Four stability criteria on the same states of the stressed RTS:
#
#   gridrisk compare studies/rts24-criteria.yaml --vary stages.stability=d-prime,l-index,modal,cpf
#
# A criterion judges only the states that solve, so there is no remedy here: it would add the same
# time to every variant. An unsolvable state then counts as a collapse.
version: 1
name: Stability criteria on the stressed RTS
network: systems/rts24_stressed.m
outages: systems/rts24_stressed_outages.csv
load: {scale: 1.0, sigma: 0.05}
seed: 1
stages:
  sampling: {use: monte-carlo, max_samples: 10000}
  dispatch: {use: merit-order}
  power_flow: {use: newton, q_limits: true}
  stability: {use: d-prime}
  remedial: {use: none}
  indexing:
    - {use: well-being}
