//! Reading a script and all that it imports. Once that is done, no file is ever opened for it.

use std::collections::HashMap;
use std::path::{Component, Path};
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use rhai::{Dynamic, Engine, EvalAltResult, FnPtr, Module, ModuleResolver, Position, Scope};

use super::api;
use super::fault::{self, Fallible, Fault};
use super::memory;
use super::sandbox::{check_limits, metered};
use crate::formats::{Inputs, Source};
use crate::{Error, Result};

const MAX_BYTES: usize = 1 << 20;
const MAX_FILES: usize = 64;
/// How the note of an import that leads elsewhere ends. The results also have it among their warnings.
pub(crate) const LINK_WARNING: &str = "a link leads it out of the script's folder.";

/// The files of one stage, by the names that the results list them under.
#[derive(Default)]
pub struct Sources {
    files: IndexMap<String, Source>,
    /// Their code, without comments and spacing.
    code: Vec<String>,
    modules: Modules,
    /// For each file, the values that its top level defines.
    constants: HashMap<String, HashMap<String, Dynamic>>,
    /// The files that are waiting for an import.
    open: Vec<String>,
    pub warnings: Vec<String>,
}

#[derive(Clone, Default)]
struct Modules(HashMap<String, Arc<Module>>);

impl ModuleResolver for Modules {
    fn resolve(&self, _: &Engine, from: Option<&str>, path: &str, at: Position) -> Fallible<Arc<Module>> {
        let module = self.0.get(&beside(from.unwrap_or_default(), path));
        module.cloned().ok_or_else(|| EvalAltResult::ErrorModuleNotFound(path.into(), at).into())
    }
}

/// The name of the file that `import path` means in the file `from`.
fn beside(from: &str, path: &str) -> String {
    let folder = from.rfind(['/', '\\']).map_or("", |end| &from[..=end]);
    format!("{folder}{}.rhai", path.trim_start_matches("./").trim_end_matches(".rhai"))
}

impl Sources {
    /// Compiles the file `name` and its imports, and runs the top level of each.
    pub fn load(&mut self, engine: &mut Engine, name: &str, inputs: &mut Inputs) -> Result<Arc<Module>> {
        let source = inputs.read(name)?;
        if source.text.len() > MAX_BYTES {
            return Err(Error::in_file(&source.path, "is longer than the limit of 1 MiB for a script"));
        }
        let syntax = |error: rhai::ParseError| {
            fault::at_line(&source, error.position().line(), format!("syntax error: {}", error.err_type()))
        };
        let mut ast = engine.compile(&source.text).map_err(syntax)?;
        let code = engine.compact_script(&source.text).map_err(syntax)?;
        ast.set_source(name);
        self.files.insert(name.to_owned(), source);
        self.code.push(code.clone());

        self.open.push(name.to_owned());
        for path in code.split("import\"").skip(1).filter_map(|rest| rest.split('"').next()) {
            self.import(engine, name, path, inputs)?;
        }
        self.open.pop();

        // Making a module discards the values that are not exported, so they are taken first.
        let mut scope = Scope::new();
        metered(|| engine.run_ast_with_scope(&mut scope, &ast)).map_err(|error| self.place(*error, name))?;
        self.keep_constants(name, &scope)?;
        self.install(engine);
        let module = metered(|| Module::eval_ast_as_new(Scope::new(), &ast, engine));
        let module = Arc::new(module.map_err(|error| self.place(*error, name))?);
        self.modules.0.insert(name.to_owned(), module.clone());
        self.install(engine);
        Ok(module)
    }

    fn import(&mut self, engine: &mut Engine, from: &str, path: &str, inputs: &mut Inputs) -> Result<()> {
        let name = beside(from, path);
        let goes_down = |part| matches!(part, Component::Normal(_) | Component::CurDir);
        let cause = if !Path::new(&path.replace('\\', "/")).components().all(goes_down) {
            "a script imports only from its own folder and those below it".into()
        } else if self.open.contains(&name) {
            "the imports go round in a circle".into()
        } else if self.files.contains_key(&name) {
            return Ok(());
        } else if self.files.len() >= MAX_FILES {
            format!("a stage has at most {MAX_FILES} files")
        } else if !inputs.resolve(&name).is_file() {
            format!("there is no file {}", inputs.resolve(&name).display())
        } else {
            // Where the link is, and not where it leads, says which folder the script belongs to.
            let folder = inputs.resolve(&self.open[0]).with_file_name(".").canonicalize();
            if let (Ok(folder), Ok(found)) = (folder, inputs.resolve(&name).canonicalize())
                && !found.starts_with(folder)
            {
                self.warnings
                    .push(format!("{from} imports `{path}`, which is {}: {LINK_WARNING}", found.display()));
            }
            return self.load(engine, &name, inputs).map(drop);
        };
        let line =
            self.line_with(from, |line| line.contains("import") && line.contains(&format!("\"{path}\"")));
        Err(self.error(from, line, format!("cannot import `{path}`: {cause}")))
    }

    fn keep_constants(&mut self, file: &str, scope: &Scope) -> Result<()> {
        let mut constants = HashMap::new();
        for (name, _, mut value) in scope.iter() {
            // A captured variable could be written to, and so carry one state's data to the next.
            let mut captures = false;
            value.deep_scan(|part| {
                captures |= part.read_lock::<FnPtr>().is_some_and(|closure| closure.is_curried())
            });
            if captures {
                let line = self.line_with(file, |line| line.contains(&format!(" {name} ")));
                let cause =
                    format!("`{name}` captures a variable, but calls may share nothing; make it a `fn`");
                return Err(self.error(file, line, cause));
            }
            constants.insert(name.to_owned(), value);
        }
        self.constants.insert(file.to_owned(), constants);
        Ok(())
    }

    /// Lets scripts import what is loaded, and lets functions read their file's top-level values.
    fn install(&self, engine: &mut Engine) {
        let constants = self.constants.clone();
        engine.set_module_resolver(self.modules.clone());
        #[allow(deprecated, reason = "Rhai marks it so only to say that it may change")]
        engine.on_var(move |name, _, context| {
            check_limits(&context)?;
            Ok(match context.scope().get(name) {
                Some(variable) if variable.is_shared() => api::captured_state(variable).or_else(|| {
                    memory::note_capture();
                    None
                }),
                Some(_) => None,
                None if context.call_level() == 0 => None,
                None => context.source().and_then(|file| constants.get(file)?.get(name)).cloned(),
            })
        });
    }

    /// Whether any file has this string.
    pub fn mentions(&self, text: &str) -> bool {
        self.code.iter().any(|code| code.contains(&format!("\"{text}\"")))
    }

    /// How often the code has this word.
    pub fn occurrences(&self, word: &str) -> usize {
        self.code.iter().map(|code| code.matches(word).count()).sum()
    }

    /// The words that may be keys of a map, in the order in which they are written.
    pub fn keys(&self) -> IndexSet<String> {
        let in_word = |c: char| c.is_alphanumeric() || c == '_';
        let mut keys = IndexSet::new();
        for code in &self.code {
            let mut rest = code.as_str();
            while let Some(start) = rest.find(in_word) {
                let (before, from_word) = rest.split_at(start);
                let (word, after) =
                    from_word.split_at(from_word.find(|c| !in_word(c)).unwrap_or(from_word.len()));
                let is_literal_key = after.starts_with(':') && !after.starts_with("::");
                let is_assigned = before.ends_with('.') && after.starts_with('=') && !after.starts_with("==");
                if is_literal_key || is_assigned || before.ends_with('"') && after.starts_with('"') {
                    keys.insert(word.to_owned());
                }
                rest = after;
            }
        }
        keys
    }

    /// The first line of a file, comments aside, that passes `test`.
    pub fn line_with(&self, file: &str, test: impl Fn(&str) -> bool) -> Option<usize> {
        let mut lines = self.files[file].text.lines();
        lines.position(|line| test(line.split("//").next().unwrap_or_default())).map(|index| index + 1)
    }

    pub fn error(&self, file: &str, line: Option<usize>, cause: impl std::fmt::Display) -> Error {
        fault::at_line(&self.files[file], line, cause)
    }

    /// The error at the place of a fault, if that is in one of these files.
    pub fn locate(&self, fault: &Fault) -> Option<Error> {
        self.files.get(&fault.file).map(|source| fault::at_line(source, fault.line, &fault.cause))
    }

    fn place(&self, error: EvalAltResult, file: &str) -> Error {
        let fault = Fault::of(error, file);
        self.locate(&fault).unwrap_or_else(|| self.error(file, None, &fault.cause))
    }
}
