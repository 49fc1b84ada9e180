# The next hour's voltage risk on the RTS at 15% above its peak, after McCalley, Wan,
# Vittal, Dai and Abi-Samra. They do not print their modified system, so the figures differ from theirs.
# The classes are made up for the example, but for the residential one, which is theirs.
version: 1
name: Voltage risk of the next hour on the RTS
network: systems/rts24.m
outages: systems/rts24_outages.csv
load: {scale: 1.15, sigma: 0.02}
stages:
  indexing:
    - use: voltage-risk
      classes:
        residential: {share: 0.6, cost: 50, hours: 6, lower: {mean: 0.85, sigma: 0.02}, upper: {mean: 1.15, sigma: 0.02}}
        industrial: {share: 0.4, cost: 200, hours: 4, lower: {mean: 0.88, sigma: 0.02}, upper: {mean: 1.15, sigma: 0.02}}
      uncertainty: {load_share: 0.05, power_factor: 0.02, gen_share: 0.05}
