//! The progress line on standard error. It stays silent unless that is a terminal.

use std::time::Duration;

use indicatif::{HumanDuration, ProgressBar, ProgressFinish, ProgressStyle};

use crate::Result;
use crate::engine::{Observer, Progress};
use crate::report::text::{count, significant};

/// The line, and the first count that it showed with its time: a resumed run does not start from 0.
pub struct ProgressLine(ProgressBar, Option<(u64, Duration)>);

impl ProgressLine {
    pub fn new() -> Self {
        let style = ProgressStyle::with_template("{bar:20} {wide_msg}")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::new(1).with_style(style).with_finish(ProgressFinish::AndClear);
        bar.set_message("solving the base case");
        Self(bar, None)
    }

    /// Takes the line away while something else is printed.
    pub fn suspend(&self, print: impl FnOnce()) {
        self.0.suspend(print);
    }
}

impl Observer for ProgressLine {
    fn progress(&mut self, progress: &Progress) -> Result<()> {
        if !self.0.is_hidden() {
            self.0.set_length(progress.expected);
            self.0.set_position(progress.states);
            let (states, time) = *self.1.get_or_insert((progress.states, self.0.elapsed()));
            let seconds = (self.0.elapsed() - time).as_secs_f64();
            self.0.set_message(message(
                progress,
                progress.states.saturating_sub(states) as f64 / seconds.max(1e-6),
            ));
        }
        Ok(())
    }
}

fn message(progress: &Progress, rate: f64) -> String {
    if rate == 0.0 {
        return format!("{} states", count(progress.states));
    }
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
