//! The progress line on standard error. It stays silent unless that is a terminal.

use std::time::Duration;

use indicatif::{HumanDuration, ProgressBar, ProgressFinish, ProgressStyle};

use crate::Result;
use crate::engine::{Activity, Observer, Progress};
use crate::report::text::{count, significant};

/// With no block for this long, the line says what the threads are at.
const QUIET: Duration = Duration::from_secs(1);

pub struct ProgressLine {
    bar: ProgressBar,
    /// The first count of this run, and its time: a resumed run does not start from 0.
    first: Option<(u64, Duration)>,
    /// The last count, its time and its words.
    last: Option<(u64, Duration, String)>,
}

impl ProgressLine {
    pub fn new() -> Self {
        let style = ProgressStyle::with_template("{bar:20} {wide_msg}")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::new(1).with_style(style).with_finish(ProgressFinish::AndClear);
        Self { bar, first: None, last: None }
    }

    /// Takes the line away while something else is printed.
    pub fn suspend(&self, print: impl FnOnce()) {
        self.bar.suspend(print);
    }
}

impl Observer for ProgressLine {
    fn progress(&mut self, progress: &Progress) -> Result<()> {
        if !self.bar.is_hidden() {
            let now = self.bar.elapsed();
            self.bar.set_length(progress.expected);
            self.bar.set_position(progress.states);
            // A search makes one run after another.
            self.first.take_if(|_| self.last.as_ref().is_some_and(|last| progress.states <= last.0));
            let (states, time) = *self.first.get_or_insert((progress.states, now));
            let rate = (progress.states - states) as f64 / (now - time).as_secs_f64().max(1e-6);
            let words = message(progress, rate);
            self.bar.set_message(words.clone());
            self.last = Some((progress.states, now, words));
        }
        Ok(())
    }

    fn waiting(&mut self, activity: &Activity) -> Result<()> {
        let now = self.bar.elapsed();
        match &self.last {
            None if activity.states == 0 => {
                self.bar.set_message(format!("{}, {} s", activity.phase, now.as_secs()))
            }
            None => {
                let states = count(activity.states);
                self.bar.set_message(format!(
                    "{}: {states} states solved, {} s",
                    activity.phase,
                    now.as_secs()
                ));
            }
            Some((_, time, words)) if now - *time > QUIET => {
                self.bar.set_message(format!(
                    "{words}; {} for {} s",
                    activity.phase,
                    (now - *time).as_secs()
                ));
            }
            Some(_) => {}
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
