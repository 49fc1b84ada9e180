# The IEEE RTS at peak load, to single outages, without remedial actions. A common mode is one outage.
version: 1
name: RTS to level 1, without remedial actions
network: systems/rts24.m
outages:
  file: [systems/rts24_outages.csv, systems/rts24_common_modes.csv]
stages:
  sampling: {use: enumerate, depth: 1}
  stability: {use: none}
  remedial: {use: none}
  indexing:
    - {use: failures}
    - {use: adequacy}
    - {use: importance}
