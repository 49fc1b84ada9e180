# The method of Rodrigues, Prada and da Silva (2010) on the Brazilian 107-bus test system. Put your copy of
# the network beside this file. The paper's MW limits and outage data are not public: those below are
# assumptions, so the figures are not the paper's. docs/brazil.md explains them.
version: 1
name: Voltage stability of the Brazilian 107-bus system
network: d_107barras.pwf
supply:
  file: machines-107.csv
  # A step-up transformer for each machine that the end of a plant's name counts.
  circuits:
    branch:134-12: 4
    branch:136-16: 5
    branch:210-18: 6
    branch:100-20: 5
    branch:4592-21: 3
    branch:131-22: 3
    branch:220-35: 2
    branch:86-48: 4
    branch:320-300: 3
    branch:325-301: 4
    branch:360-302: 3
    branch:370-303: 4
    branch:396-305: 4
    branch:535-500: 4
    branch:824-800: 2
    branch:897-808: 4
    branch:856-810: 4
    branch:995-904: 4
    branch:1030-915: 2
    branch:1047-919: 4
    branch:1060-925: 3
    branch:4521-4523: 2
    branch:4533-4596: 2
    branch:4805-4804: 2
# The file's stored voltages were solved with this compensator, which it leaves out.
compensators:
  coxipo: {kind: svc, bus: 4530, q_min: -54.5, q_max: 63.96, outage: {failures_per_year: 4.42, repair_hours: 20}}
outages:
  defaults:
    gen: {failures_per_year: 4.42, repair_hours: 20}
    branch: {failures_per_year: 0.4, repair_hours: 10}
load: {scale: 1.0, sigma: 0.05}
seed: 1
stages:
  sampling: {use: monte-carlo, max_samples: 100000, cov: 0.02}
  dispatch: {use: min-deviation, weights: reactance}
  power_flow: {use: newton, q_limits: true}
  stability: {use: d-prime}
  remedial: {use: restore-solvability}
  indexing:
    - {use: well-being}
    - {use: adequacy, frequency: false}
