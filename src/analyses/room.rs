//! Refusing, before the run, results that cannot fit in memory.

use std::path::Path;

use crate::{Error, Result};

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

/// Refuses a stage whose `results` take more than that; `advice` says how to make them fewer.
pub fn require(results: &str, bytes: f64, advice: &str) -> Result<()> {
    let Some(allowed) = allowed_bytes().filter(|&allowed| bytes > allowed) else { return Ok(()) };
    let [needed, allowed] = [bytes, allowed].map(|bytes| bytes / 1e6);
    let cause = format!(
        "{results} need at least {needed:.0} MB, and this process may have {allowed:.0} MB; give it more, or {advice}"
    );
    Err(Error::option("", cause))
}
