# Reliability from loadability on six buses: up to two units out in each station, and two lines.
# The yearly curve has the shape of the RTS load, with the system's own 67.5 MW as its peak.
version: 1
name: Loadability of the six-bus system
network: systems/six_bus.m
outages: systems/six_bus_outages.csv
stages:
  sampling: {use: enumerate, max_gens: 4, max_per_station: 2, max_branches: 2}
  stability: {use: none}
  remedial: {use: none}
  indexing:
    - use: loadability
      method: interior-point      # or local-variation
      safety_factor: 0.8
      profile: systems/rts_load_8736h.csv
      states: [branch:1, branch:2, branch:3, branch:4, branch:5, branch:6, branch:7, gen:1 gen:5]
