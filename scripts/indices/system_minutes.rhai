// The severity index: the energy not supplied in a year, as minutes of the peak load.
//
// peak_mw: the peak load (that of the network file)
// hours:   the length of the year (8760)
const HOURS = param("hours", 8760.0);

fn observe(state) {
    let peak_mw = param("peak_mw", state.file_load_mw);
    #{ system_minutes: 60.0 * HOURS * state.shed_mw / peak_mw }
}

fn describe() {
    #{ system_minutes: #{ unit: "min/yr", meaning: "Severity index" } }
}
