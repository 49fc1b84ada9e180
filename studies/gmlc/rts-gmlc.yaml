# The RTS-GMLC with its wind, solar, hydro and store, over the hours of 2020. Its data do not come with
# gridrisk: put your copy of the repository beside this file, or run with
#   --set network=/path/to/RTS_Data/SourceData/bus.csv
version: 1
name: RTS-GMLC, generation only
network: RTS-GMLC/RTS_Data/SourceData/bus.csv
load: {scale: 1.1} # At its own load the system almost never falls short.
stages:
  sampling: {use: chronological, years: 1000}
  dispatch: {use: proportional, losses: shared} # merit-order ignores the network, and fails under AC.
  power_flow: {use: copper-plate}
  indexing: [{use: adequacy}]
