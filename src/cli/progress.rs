//! The progress line on standard error. It stays silent unless that is a terminal.

use std::time::Duration;

use indicatif::{HumanDuration, ProgressBar, ProgressFinish, ProgressStyle};

use crate::Result;
use crate::engine::{Observer, Progress};
use crate::report::text::{count, significant};

pub struct ProgressLine(ProgressBar);

impl ProgressLine {
    pub fn new() -> Self {
        let style = ProgressStyle::with_template("{bar:20} {wide_msg}")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::new(1).with_style(style).with_finish(ProgressFinish::AndClear);
        bar.set_message("solving the base case");
        Self(bar)
    }
}

impl Observer for ProgressLine {
    fn progress(&mut self, progress: &Progress) -> Result<()> {
        if !self.0.is_hidden() {
            self.0.set_length(progress.expected);
            self.0.set_position(progress.states);
            self.0.set_message(message(progress, self.0.elapsed()));
        }
        Ok(())
    }
}

fn message(progress: &Progress, elapsed: Duration) -> String {
    let rate = progress.states as f64 / elapsed.as_secs_f64().max(1e-6);
    let left = Duration::try_from_secs_f64((progress.expected - progress.states) as f64 / rate)
        .unwrap_or(Duration::MAX);
    let error = progress.error.as_ref().map_or(String::new(), |(index, cov)| match cov {
        Some(cov) => format!(", {index} ±{}%", significant(100.0 * cov, 2)),
        None => format!(", no {index} event yet"),
    });
    format!(
        "{} states, {}/s{error}, {:#} left",
        count(progress.states),
        count(rate as u64),
        HumanDuration(left)
    )
}
