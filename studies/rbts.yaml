# The Roy Billinton Test System over a year of hourly load, in the DC model.
version: 1
name: RBTS, composite reliability
network: systems/rbts.m
outages: systems/rbts_outages.csv
load: {profile: systems/rts_load_8736h.csv, levels: 20}
stages:
  sampling: {use: enumerate, min_probability: 1e-10}
  dispatch: {use: merit-order}
  power_flow: {use: dc}
  stability: {use: none}
  remedial: {use: min-shed-dc}
  indexing:
    - {use: adequacy}
    - {use: importance}
