//! The library's one error type.

use std::fmt::Display;
use std::path::Path;

/// A result whose error is [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// Why something could not be done. The message is ready to show to a user.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file, an option or a script is wrong.
    #[error("{0}")]
    Input(String),
    /// The input is sound, but the computation or the writing of its results failed.
    #[error("{0}")]
    Failed(String),
    /// One option is wrong. The study turns `key` into a file and a line.
    #[error("{key}: {cause}")]
    Option {
        /// The dotted path of the option, relative to whatever was being read.
        key: String,
        /// What is wrong with it.
        cause: String,
    },
    /// A stage failed on one state. The study adds the command that replays it.
    #[error("state {number}: {cause}")]
    State {
        /// The state's number, from 1; 0 is a state that was not sampled, such as the base case.
        number: u64,
        /// The stage's error.
        cause: Box<Error>,
    },
    /// The user stopped the run. What it had done is saved.
    #[error("interrupted")]
    Interrupted,
}

impl Error {
    /// Bad input that belongs to no file.
    pub fn input(cause: impl Display) -> Self {
        Self::Input(cause.to_string())
    }

    /// Bad input in a file as a whole.
    pub fn in_file(path: &Path, cause: impl Display) -> Self {
        Self::Input(format!("{}: {cause}", path.display()))
    }

    /// Bad input on one line of a file.
    pub fn at_line(path: &Path, line: usize, cause: impl Display) -> Self {
        Self::Input(format!("{}, line {line}: {cause}", path.display()))
    }

    /// A bad value for the option `key`.
    pub fn option(key: impl Display, cause: impl Display) -> Self {
        Self::Option { key: key.to_string(), cause: cause.to_string() }
    }

    /// This error, as raised while state `number` was being studied.
    pub fn in_state(self, number: u64) -> Self {
        match self {
            Self::State { .. } => self,
            cause => Self::State { number, cause: Box::new(cause) },
        }
    }

    /// This error with an option's key made relative to `parent`.
    pub fn under(self, parent: &str) -> Self {
        match self {
            Self::Option { key, cause } if key.is_empty() => Self::option(parent, cause),
            Self::Option { key, cause } => Self::option(format!("{parent}.{key}"), cause),
            other => other,
        }
    }

    /// Whether the user's input is at fault, rather than the computation.
    pub fn is_bad_input(&self) -> bool {
        match self {
            Self::Failed(_) | Self::Interrupted => false,
            Self::State { cause, .. } => cause.is_bad_input(),
            Self::Input(_) | Self::Option { .. } => true,
        }
    }
}

/// The message for a name that is not among `known`, with the nearest known one.
pub fn unknown<S: AsRef<str>>(what: &str, name: &str, known: impl IntoIterator<Item = S>) -> String {
    let known: Vec<String> = known.into_iter().map(|k| k.as_ref().to_owned()).collect();
    let plain = |text: &str| text.to_lowercase().replace(['-', '_', ' '], "");
    let likeness = |candidate: &String| strsim::jaro_winkler(&plain(name), &plain(candidate));
    let nearest = known.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    match nearest {
        None => format!("unknown {what} `{name}`; there is none to choose from here"),
        Some(nearest) => {
            let hint = if likeness(nearest) > 0.7 {
                format!("did you mean `{nearest}`? Known")
            } else {
                "known".into()
            };
            format!("unknown {what} `{name}`; {hint}: {}", known.join(", "))
        }
    }
}

/// Refuses the option `key` unless `holds`; `rule` completes "must be …".
pub fn require(holds: bool, key: &str, rule: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::option(key, format!("must be {rule}"))) }
}

/// Refuses the option `key` unless these are shares of a whole. Thirds may be written with six digits.
pub(crate) fn require_shares(shares: &[f64], key: &str) -> Result<()> {
    let sum = shares.iter().fold(0.0, |sum, share| sum + share);
    if (sum - 1.0).abs() > 1e-5 {
        return Err(Error::option(key, format!("the shares sum to {}, not 1", (sum * 1e9).round() / 1e9)));
    }
    require(shares.iter().all(|&share| share >= 0.0), key, "shares that are not negative")
}
