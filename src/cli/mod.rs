//! The command line: one file for each command.

mod arguments;
mod check;
mod compare;
mod completions;
mod convert;
mod credit;
mod distributions;
mod explain;
mod flow;
mod init;
mod merge;
mod progress;
mod rank;
mod report;
mod run;
mod schema;
mod stability;
mod stages;
mod watch;

use std::ffi::OsString;
use std::io::{IsTerminal, Write};

use clap::builder::styling::{AnsiColor, Style};
use clap::{Parser, Subcommand};

use crate::report::{Report, ResultFolder};
use crate::{Error, Registry, Result, Results};

/// How likely a power grid is to lose load or voltage stability, where, and why.
#[derive(Parser)]
#[command(
    name = "gridrisk",
    version,
    after_help = "Start with:  gridrisk init demo && gridrisk run demo/study.yaml"
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print JSON in place of text
    #[arg(long, global = true)]
    json: bool,
}

#[derive(Subcommand)]
enum Command {
    Run(run::Arguments),
    Merge(merge::Arguments),
    Report(report::Arguments),
    Explain(explain::Arguments),
    Compare(compare::Arguments),
    Rank(rank::Arguments),
    Distributions(distributions::Arguments),
    Credit(credit::Arguments),
    Flow(flow::Arguments),
    Stability(stability::Arguments),
    Check(check::Arguments),
    Convert(convert::Arguments),
    Init(init::Arguments),
    Stages(stages::Arguments),
    Schema(schema::Arguments),
    Completions(completions::Arguments),
}

/// Where a command's results and warnings go.
struct Console {
    json: bool,
}

impl Console {
    fn print(&self, report: &Report) -> Result<()> {
        let text = if self.json { &format!("{:#}\n", report.json) } else { &report.text };
        Self::write(|stdout| stdout.write_all(text.as_bytes()))
    }

    /// Prints a run's `text`, or its JSON, which may be too large to hold.
    fn print_results(&self, results: &mut Results, text: &str) -> Result<()> {
        Self::write(|stdout| {
            if self.json {
                ResultFolder::write_json(results, stdout)
            } else {
                stdout.write_all(text.as_bytes())
            }
        })
    }

    fn write(print: impl FnOnce(&mut dyn Write) -> std::io::Result<()>) -> Result<()> {
        let mut stdout = std::io::stdout().lock();
        match print(&mut stdout).and_then(|()| stdout.flush()) {
            // A reader such as `head` may leave early.
            Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
                Err(Error::Failed(format!("could not print: {error}")))
            }
            _ => Ok(()),
        }
    }

    /// A line on standard error. If that is closed, there is nowhere left to say so.
    fn say(&self, kind: &str, message: impl std::fmt::Display) {
        let mut stderr = std::io::stderr();
        let has_colour =
            stderr.is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|set| set.is_empty());
        let style = match kind {
            "error" if has_colour => AnsiColor::Red.on_default().bold(),
            "warning" if has_colour => AnsiColor::Yellow.on_default().bold(),
            _ => Style::new(),
        };
        let _ = writeln!(stderr, "{style}{kind}:{style:#} {message}");
    }
}

/// Runs a command line, whose first word is the program's name, with the stages of `registry`.
/// Returns the exit status: 0 done, 1 the computation failed, 2 bad input or usage, 130 interrupted.
pub fn main(arguments: impl IntoIterator<Item = OsString>, registry: &Registry) -> u8 {
    let cli = match Cli::try_parse_from(arguments) {
        Ok(cli) => cli,
        Err(error) => {
            let _ = error.print();
            return if error.use_stderr() { 2 } else { 0 };
        }
    };
    let console = Console { json: cli.json };
    let outcome = match cli.command {
        Command::Run(command) => command.execute(registry, &console),
        Command::Merge(command) => command.execute(registry, &console),
        Command::Report(command) => command.execute(&console),
        Command::Completions(command) => command.execute(&console),
        Command::Explain(command) => command.execute(registry, &console),
        Command::Compare(command) => command.execute(registry, &console),
        Command::Rank(command) => command.execute(registry, &console),
        Command::Distributions(command) => command.execute(registry, &console),
        Command::Credit(command) => command.execute(registry, &console),
        Command::Convert(command) => command.execute(registry, &console),
        Command::Flow(command) => command.execute(registry, &console),
        Command::Stability(command) => command.execute(registry, &console),
        Command::Check(command) => command.execute(registry, &console),
        Command::Init(command) => command.execute(registry, &console),
        Command::Schema(command) => command.execute(registry, &console),
        Command::Stages(command) => command.execute(registry, &console),
    };
    match outcome {
        Ok(()) => 0,
        Err(Error::Interrupted) => {
            console.say("note", "interrupted; to carry on, run it again with --resume");
            130
        }
        Err(error) => {
            console.say("error", &error);
            if error.is_bad_input() { 2 } else { 1 }
        }
    }
}
