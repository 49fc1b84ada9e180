//! Refusing, before the run, distributions that cannot fit in memory.

use std::path::Path;

use crate::{Error, Result};

/// About the least that a quantity takes: its bins and its row; and the effect of one unit outage on it.
const BYTES_OF_QUANTITY: f64 = 6000.0;
const BYTES_OF_EFFECT: f64 = 4.0;
const BYTES_OF_FIGURE: [f64; 2] = [8.0, 64.0];

/// The memory that the process may have, where the system tells: the least of the machine's, its control
/// group's, as a container or Slurm sets it, and `ulimit -v`.
fn allowed_bytes() -> Option<f64> {
    let number_after = |file: &Path, label: &str| -> Option<f64> {
        let text = std::fs::read_to_string(file).ok()?;
        text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
    };
    let meminfo = |label| number_after(Path::new("/proc/meminfo"), label).map(|kib| 1024.0 * kib);
    let machine = meminfo("MemTotal:").map(|memory| memory + meminfo("SwapTotal:").unwrap_or(0.0));
    let groups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let own = Path::new(groups.lines().find_map(|line| line.strip_prefix("0::/")).unwrap_or_default());
    let of_groups = own
        .ancestors()
        .map(|group| number_after(&Path::new("/sys/fs/cgroup").join(group).join("memory.max"), ""));
    let address_space = number_after(Path::new("/proc/self/limits"), "Max address space");
    of_groups.chain([machine, address_space]).flatten().reduce(f64::min)
}

/// `outages` are those whose effects are kept; `figures` the bins and the quantiles of each quantity.
pub fn require(quantities: usize, outages: usize, figures: [usize; 2]) -> Result<()> {
    let of_figures = BYTES_OF_FIGURE[0] * figures[0] as f64 + BYTES_OF_FIGURE[1] * figures[1] as f64;
    let needed = quantities as f64 * (BYTES_OF_QUANTITY + BYTES_OF_EFFECT * outages as f64 + of_figures);
    let Some(allowed) = allowed_bytes().filter(|&allowed| needed > allowed) else { return Ok(()) };
    let cause = format!(
        "the distributions of {quantities} quantities need at least {:.0} MB, and this process may have {:.0} MB; give it more, or lower `bins`, ask for fewer `quantiles` or set `unit_outages: false`",
        needed / 1e6,
        allowed / 1e6
    );
    Err(Error::option("", cause))
}
