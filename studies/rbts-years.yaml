# The Roy Billinton Test System with its network, hour by hour, in the DC model.
version: 1
name: RBTS, composite, year by year
network: systems/rbts.m
outages: systems/rbts_outages.csv
load: {profile: systems/rts_load_8736h.csv}
demand:
  shed_cost: 2
  buses: {3: {shed_cost: 1}} # Bus 3 is shed first.
stages:
  sampling: {use: chronological, years: 1000}
  dispatch: {use: merit-order}
  power_flow: {use: dc}
  stability: {use: none}
  remedial: {use: min-shed-dc}
  indexing: [{use: adequacy}]
