# A year of voltage collapse risk on the RTS. Maintenance is placed by levelling the reserve, and the
# units are committed by a priority list. The weights favour the load of the 138 kV areas.
version: 1
name: Voltage risk of a year on the RTS
network: systems/rts24.m
load: {profile: systems/rts_load_8736h.csv, sigma: 0.02}
stages:
  sampling:
    use: trajectory
    reserve: 0.1
    min_up: 8
    min_down: 4
    units:
      gen:23 gen:24: {must_run: true}                      # nuclear
      gen:1 gen:2 gen:5 gen:6: {min_up: 1, min_down: 1}    # combustion turbines
      gen:9: {must_run: true}                              # holds the voltage at bus 7
      gen:33: {min_up: 24, min_down: 48}
  indexing:
    - use: voltage-risk
      v_min: 0.85
      zones:
        - {areas: [1, 2], weight: 1.2}
        - {areas: [3, 4], weight: 1.0}
