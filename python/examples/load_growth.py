"""How the risk of a pandapower network grows with its load, and where it lies."""

import gridrisk
import pandapower.networks
import pandas as pd

net = pandapower.networks.case24_ieee_rts()
print(gridrisk.flow(net).buses.vm.describe())
print(gridrisk.stability(net, "l-index"))

study = {
    "network": net,
    "outages": {"defaults": {"gen": {"unavailability": 0.04}, "branch": {"unavailability": 0.001}}},
    "load": {"sigma": 0.05},
    "stages": {"sampling": {"use": "monte-carlo", "max_samples": 5000}},
}
runs = {scale: gridrisk.run(study, {"load.scale": scale}) for scale in [0.9, 1.0, 1.1]}

lolp = pd.DataFrame({scale: results.indices.loc["lolp", ["value", "se"]] for scale, results in runs.items()})
print(lolp.T)
print(runs[1.1].buses.nsmallest(3, "expected_margin")[["expected_margin", "eens"]])
runs[1.1].write_report("report.html")
