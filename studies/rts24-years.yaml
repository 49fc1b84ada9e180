# The IEEE RTS, generation only, hour by hour. The exact LOLE is 9.394 h/yr, and the EENS 1176 MWh/yr.
version: 1
name: RTS, generation only, year by year
network: systems/rts24.m
outages: systems/rts24_outages.csv
load: {profile: systems/rts_load_8736h.csv}
stages:
  sampling: {use: chronological, years: 5000}
  power_flow: {use: copper-plate}
  stability: {use: none}
  remedial: {use: none}
  indexing: [{use: adequacy}]
