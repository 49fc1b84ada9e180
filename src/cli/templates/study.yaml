# yaml-language-server: $schema=study.schema.json
# A gridrisk study. Paths start from this file's folder.
# `gridrisk stages` lists every stage with its options; `gridrisk check` tries this file.
version: 1
name: $NAME
network: $NETWORK

# How components fail. One with no data never does.
outages:$OUTAGES

# Every load is multiplied by scale, and by one draw of N(1, sigma) in each state.
load: {scale: 1.0, sigma: 0.05}
seed: 1

stages:
  # Stop when the standard errors of the risk and the lost energy are `cov` of their values, or at max_samples.
  sampling: {use: monte-carlo, $SAMPLING, watch: [vir, eens]}
  # How the running units share the load. `proportional` follows the file's own schedule.
  dispatch: {use: $DISPATCH}
  power_flow: {use: newton, q_limits: true}
  # A solved state is unstable when its margin is at or below 0.
  stability: {use: d-prime}
  # A state with no solution is redispatched, and sheds the least load that gives it one.
  remedial: {use: restore-solvability}
  indexing:
    - {use: well-being} # voltage instability risk, its causes, the weakest buses
    - {use: adequacy} # loss of load
