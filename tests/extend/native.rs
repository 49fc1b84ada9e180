//! Building the libraries that the tests load.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

use crate::support::{Folder, repository};

/// Cargo, building into one folder for all the tests.
pub fn cargo_build(manifest: &Path, arguments: &[&str]) -> PathBuf {
    let target = Path::new(env!("CARGO_TARGET_TMPDIR")).join("plugins");
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["build", "--offline", "--manifest-path"]).arg(manifest).arg("--target-dir").arg(&target);
    succeed(cargo.args(arguments));
    target.join("debug")
}

/// One of the example plugins, without the platform's prefix and suffix.
pub fn example(name: &str) -> PathBuf {
    static BUILT: OnceLock<PathBuf> = OnceLock::new();
    BUILT
        .get_or_init(|| {
            cargo_build(
                &repository("Cargo.toml"),
                &["--workspace", "--exclude", "gridrisk", "--exclude", "gridrisk-python"],
            )
        })
        .join(name)
}

pub fn c_compiler() -> Command {
    let mut compiler = Command::new(std::env::var_os("CC").unwrap_or("cc".into()));
    compiler.args(["-Wall", "-Wextra", "-Werror", "-I"]).arg(repository("plugins/include"));
    compiler
}

/// Compiles C into the library `name` of `folder`.
pub fn c_library(folder: &Folder, name: &str, source: &str) -> PathBuf {
    let library =
        folder.path(&format!("{}{name}{}", std::env::consts::DLL_PREFIX, std::env::consts::DLL_SUFFIX));
    let source = folder.write(&format!("{name}.c"), source);
    succeed(
        c_compiler()
            .args(["-std=c99", "-pedantic", "-shared", "-fPIC"])
            .arg(source)
            .arg("-o")
            .arg(&library)
            .arg("-lm"),
    );
    library
}

#[track_caller]
pub fn succeed(command: &mut Command) {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{command:?}\n{}", String::from_utf8_lossy(&output.stderr));
}
