//! Finding a library, loading it, and making sure that it is the plugin that the study means.

#![allow(unsafe_code)]

use std::env::consts::{DLL_EXTENSION, DLL_PREFIX, DLL_SUFFIX};
use std::ffi::{CStr, c_char};
use std::path::{Path, PathBuf};

use super::abi;
use super::{Loading, Plugin};
use crate::error::unknown;
use crate::formats::{Inputs, sha256_of};
use crate::stages::Setup;
use crate::{Error, Result};

/// The stages, in the order of their codes from 1.
const STAGES: [&str; 6] = ["sampling", "dispatch", "power_flow", "stability", "remedial", "indexing"];

/// A plugin's library.
#[derive(Clone)]
pub struct Library {
    pub path: PathBuf,
    /// Its functions, unless loading was skipped.
    pub table: Option<&'static abi::Plugin>,
}

impl Library {
    /// Opens the library of a plugin that must be of this `stage`.
    pub fn open(plugin: &Plugin, stage: u32, setup: &mut Setup, loading: &Loading) -> Result<Self> {
        let path = find(&plugin.plugin, &setup.inputs).map_err(|cause| Error::option("plugin", cause))?;
        let refuse = |cause: String| Error::option("plugin", Error::in_file(&path, cause));
        let bytes = std::fs::read(&path).map_err(|error| refuse(format!("cannot be read: {error}")))?;
        let hash = sha256_of(&bytes);
        setup.inputs.record_library(&plugin.plugin, &path, &hash);
        match loading {
            Loading::Skip => {
                setup.notes.push(format!(
                    "The native library {} was not loaded, so neither it nor its params were checked; `--load-plugins` runs its code to check them.",
                    path.display()
                ));
                return Ok(Self { path, table: None });
            }
            Loading::Announce(announce) => announce(&path),
            Loading::Load => {}
        }
        if is_cut_short(&bytes) {
            return Err(refuse("is cut short; build or copy it again".into()));
        }
        let table =
            load(&path).and_then(|table| check_stage(table, stage).map(|()| table)).map_err(refuse)?;
        // SAFETY: the interface has this null, or a string that lasts.
        let known = unsafe { text(table.params) };
        if let Some(key) =
            plugin.params.keys().find(|key| !known.split_whitespace().any(|known| known == *key))
        {
            return Err(Error::option(
                format!("params.{key}"),
                unknown("parameter", key, known.split_whitespace()),
            ));
        }
        Ok(Self { path, table: Some(table) })
    }
}

/// A string from a plugin; empty if it is null.
///
/// # Safety
/// Unless it is null, `start` must point to bytes that end with a NUL.
pub unsafe fn text(start: *const c_char) -> String {
    if start.is_null() {
        return String::new();
    }
    // SAFETY: the caller's promise.
    unsafe { CStr::from_ptr(start) }.to_string_lossy().into_owned()
}

/// The file that `name` means. Cargo writes `_` for a crate's `-`, and a study may come from another platform.
fn find(name: &str, inputs: &Inputs) -> std::result::Result<PathBuf, String> {
    let (folder, file) = name.split_at(name.rfind(['/', '\\']).map_or(0, |end| end + 1));
    let stem = [".so", ".dylib", ".dll"].iter().find_map(|suffix| file.strip_suffix(suffix));
    let stem = stem.map_or(file, |stem| stem.strip_prefix("lib").unwrap_or(stem));
    let mut names = vec![file.to_owned()];
    for stem in [stem.to_owned(), stem.replace('-', "_")] {
        names.extend([format!("{DLL_PREFIX}{stem}{DLL_SUFFIX}"), format!("{stem}{DLL_SUFFIX}")]);
    }
    // A file with the bare name, such as a program built beside the library, comes last.
    if Path::new(file).extension().is_none_or(|extension| extension != DLL_EXTENSION) {
        names.rotate_left(1);
    }
    let paths: Vec<PathBuf> = names.iter().map(|file| inputs.resolve(&format!("{folder}{file}"))).collect();
    let found = paths.iter().find(|path| path.is_file()).cloned();
    found.ok_or_else(|| format!("there is no library {}; has it been built?", paths[0].display()))
}

/// Whether an ELF file ends before its section table, which comes last. The system's loader would
/// map the missing pages, and the process would die on touching them.
fn is_cut_short(bytes: &[u8]) -> bool {
    let table = bytes.get(0x28..0x30).and_then(|offset| offset.try_into().ok()).map(u64::from_le_bytes);
    bytes.starts_with(b"\x7fELF\x02\x01") && table.is_none_or(|offset| offset > bytes.len() as u64)
}

fn load(path: &Path) -> std::result::Result<&'static abi::Plugin, String> {
    // With a bare name, the system would search its own folders.
    let path = std::path::absolute(path).map_err(|error| error.to_string())?;
    // Binding at once makes a missing symbol an error here, not the end of the process in a later call.
    #[cfg(unix)]
    // SAFETY: loading runs the library's initialisers, which the user chose to trust by naming it.
    let library = unsafe { libloading::os::unix::Library::open(Some(&path), libloading::os::unix::RTLD_NOW) }
        .map(libloading::Library::from);
    #[cfg(not(unix))]
    // SAFETY: as above.
    let library = unsafe { libloading::Library::new(&path) };
    let library = library.map_err(|error| {
        let cause = std::error::Error::source(&error).map_or_else(|| error.to_string(), ToString::to_string);
        format!(
            "cannot be loaded as a library: {}",
            cause.trim_start_matches(&format!("{}: ", path.display()))
        )
    })?;
    // It is never unloaded: its thread-local destructors may run as late as the end of the process.
    let library = Box::leak(Box::new(library));
    // SAFETY: every version of the interface gives this symbol this type.
    let entry = unsafe { library.get::<unsafe extern "C" fn() -> *const abi::Plugin>("gridrisk_plugin") }
        .map_err(|_| "is a library, but not a gridrisk plugin: it exports no `gridrisk_plugin`")?;
    // SAFETY: as above.
    let table = unsafe { entry() };
    // SAFETY: every version's table is null or begins with its number, and no more is read of another's.
    match unsafe { table.cast::<u32>().as_ref() } {
        // SAFETY: every version so far has this table, which lasts as long as the library.
        Some(1..=abi::ABI_VERSION) => Ok(unsafe { &*table }),
        Some(version) => Err(format!(
            "was built for plugin ABI version {version}, but this release has versions 1 to {}; build it again with this release's SDK or header",
            abi::ABI_VERSION
        )),
        None => Err("is not a working plugin: its `gridrisk_plugin` returned null".into()),
    }
}

fn check_stage(table: &abi::Plugin, wanted: u32) -> std::result::Result<(), String> {
    let name = |stage: u32| STAGES.get((stage as usize).wrapping_sub(1)).copied().unwrap_or("unknown");
    let (function, is_there) = match wanted {
        abi::STAGE_SAMPLING => ("draw", table.draw.is_some()),
        _ => ("run", table.run.is_some()),
    };
    if table.stage != wanted {
        Err(format!("is a plugin for the {} stage, not for the {} stage", name(table.stage), name(wanted)))
    } else if is_there {
        Ok(())
    } else {
        Err(format!("is not a working plugin: its `{function}` is null"))
    }
}
