//! What of a script may change before its run is resumed: the functions on which no sum depends.

use indexmap::IndexMap;
use rhai::Engine;

use super::program::{DESCRIBE, FINISH};
use crate::formats::{Inputs, Source, sha256_of};

/// The hash of each script's text without `finish` and `describe`. There are none if other code may call those.
pub(crate) fn hashes_without_finish(inputs: &Inputs) -> IndexMap<String, String> {
    let scripts = inputs.files().filter(|(name, ..)| name.ends_with(".rhai"));
    let hash = |(name, path, _): (&str, _, bool)| {
        let mut text = Source::read(path).ok()?.text;
        for function in [FINISH.0, DESCRIBE.0] {
            let start = format!("fn {function}(");
            let found = text
                .match_indices(&start)
                .find_map(|(at, _)| Some(at..at + length_of_function(&text[at..])?));
            found.into_iter().for_each(|range| text.replace_range(range, ""));
        }
        let code = Engine::new_raw().compact_script(&text).ok()?;
        let is_called = |function| ["(", "\""].iter().any(|mark| code.contains(&format!("{function}{mark}")));
        let hash = sha256_of(text.as_bytes());
        (!is_called(FINISH.0) && !is_called(DESCRIBE.0)).then(|| (name.to_owned(), hash))
    };
    scripts.map(hash).collect::<Option<_>>().unwrap_or_default()
}

/// Up to the first brace at which the code is a whole function. The parser knows those within strings.
fn length_of_function(code: &str) -> Option<usize> {
    let mut parser = Engine::new_raw();
    parser.set_max_expr_depths(super::sandbox::MAX_EXPRESSION_DEPTH, super::sandbox::MAX_EXPRESSION_DEPTH);
    code.match_indices('}').map(|(at, _)| at + 1).find(|&end| parser.compile(&code[..end]).is_ok())
}
