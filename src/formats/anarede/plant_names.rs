//! What the name of a plant's bus says of it, where the file follows the Brazilian operator's custom: three
//! letters for its kind, and then three digits, as in `FURNASUHE008`.

use crate::network::Unit;

/// Each kind with its fuel, and whether its digits count the running machines and not the kV.
const KINDS: [(&str, Option<&str>, bool); 8] = [
    ("UHE", Some("hydro"), true),
    ("UNE", Some("nuclear"), true),
    ("UTE", None, true),
    ("PCH", Some("hydro"), false),
    ("CGH", Some("hydro"), false),
    ("EOL", Some("wind"), false),
    ("UFV", Some("solar"), false),
    ("BIO", Some("biomass"), false),
];
/// Greater numbers are voltages, whatever the kind.
const MAX_MACHINES: u32 = 30;

/// The fuel and the number of machines, as far as a name gives them.
fn read(name: &str) -> Option<(Option<&'static str>, Option<u32>)> {
    let (letters, digits) = name.get(name.len().checked_sub(6)?..)?.split_at_checked(3)?;
    let &(_, fuel, counts_machines) = KINDS.iter().find(|kind| kind.0 == letters)?;
    let number: u32 = digits.parse().ok()?;
    Some((fuel, (counts_machines && (2..=MAX_MACHINES).contains(&number)).then_some(number)))
}

pub fn fuel(name: &str) -> Option<&'static str> {
    read(name)?.0
}

/// How many machines a unit stands for, if its name says that they are several.
pub fn machines(unit: &Unit) -> Option<u32> {
    read(unit.name.as_ref()?)?.1.filter(|_| unit.p_max > 0.0)
}
