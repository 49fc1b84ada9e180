//! From Rhai's errors to messages with a file and a line.

use rhai::EvalAltResult;

use super::api;
use crate::Error;
use crate::error::unknown;
use crate::formats::Source;

/// What a function that a script calls returns.
pub type Fallible<T> = Result<T, Box<EvalAltResult>>;

/// The most of a line that a message quotes.
const MAX_QUOTE: usize = 200;

/// The error `cause`, with the line quoted under it.
pub fn at_line(source: &Source, line: Option<usize>, cause: impl std::fmt::Display) -> Error {
    let Some(line) = line else { return Error::in_file(&source.path, cause) };
    let text = source.text.lines().nth(line.saturating_sub(1)).unwrap_or_default();
    let text: String = text.trim().chars().take(MAX_QUOTE).collect();
    let quote = if text.is_empty() { text } else { format!("\n  {line} | {text}") };
    Error::at_line(&source.path, line, format!("{cause}{quote}"))
}

/// The innermost place of an error, and its cause.
pub struct Fault {
    /// The name of the file; empty if it is the one that was called into.
    pub file: String,
    pub line: Option<usize>,
    pub cause: String,
    /// Whether it is a name that does not exist, whatever the values.
    pub is_misspelling: bool,
}

impl Fault {
    pub fn of(mut error: EvalAltResult, file: &str) -> Self {
        let (mut file, mut place) = (file.to_owned(), (String::new(), None));
        loop {
            if let Some(line) = error.take_position().line() {
                place = (file.clone(), Some(line));
            }
            match error {
                EvalAltResult::ErrorInFunctionCall(_, source, inner, _) => {
                    file = if source.is_empty() { file } else { source };
                    error = *inner;
                }
                other => {
                    let is_misspelling = match &other {
                        EvalAltResult::ErrorVariableNotFound(..) | EvalAltResult::ErrorModuleNotFound(..) => {
                            true
                        }
                        EvalAltResult::ErrorFunctionNotFound(call, _) => !has_missing_value(call),
                        _ => false,
                    };
                    return Self { file: place.0, line: place.1, cause: cause(other), is_misspelling };
                }
            }
        }
    }
}

fn has_missing_value(call: &str) -> bool {
    call.contains("(()") || call.contains(", ()")
}

fn cause(error: EvalAltResult) -> String {
    match error {
        EvalAltResult::ErrorRuntime(value, _) | EvalAltResult::ErrorTerminated(value, _) => value.to_string(),
        EvalAltResult::ErrorStackOverflow(_) => "calls are nested past the limit on depth".into(),
        EvalAltResult::ErrorDataTooLarge(what, _) if what.contains("string") => {
            "a string, or all those in one array or map together, grew past the limit on size of 1 MiB".into()
        }
        EvalAltResult::ErrorDataTooLarge(..) => {
            "an array or a map grew past the limit on size; if that is meant, raise `limits.items`".into()
        }
        EvalAltResult::ErrorModuleNotFound(name, _) => {
            format!("cannot import `{name}`: write the file's name in quotes straight after `import`")
        }
        EvalAltResult::ErrorDotExpr(message, _) => of_property(&message).unwrap_or(message),
        EvalAltResult::ErrorFunctionNotFound(call, _) if has_missing_value(&call) => {
            format!("there is no function {call}; `()` is a missing value, which `x ?? 0.0` replaces")
        }
        other => other.to_string(),
    }
}

/// Rhai's message quotes the property and then the type.
fn of_property(message: &str) -> Option<String> {
    let mut quoted = message.split('\'').skip(1).step_by(2);
    let (property, owner) = (quoted.next()?, quoted.next()?);
    let (_, known) = api::property_names().into_iter().find(|(name, _)| *name == owner)?;
    Some(if message.starts_with("No writable") {
        format!("the {owner} is read-only: `{property}` cannot be set")
    } else {
        unknown(&format!("{owner} property"), property, known)
    })
}
