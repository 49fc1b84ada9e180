//! What the test suites share: paths, the command, and reference tables.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use gridrisk::formats::{Source, read_network};
use gridrisk::network::Network;
use gridrisk::{Registry, Study};
use serde_json::Value;

pub const MAIN_STUDY: &str = "studies/rts24-voltage-stability.yaml";

/// An absolute path in the repository.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A file among other people's networks, for a test marked `#[outside_files::test]`.
pub fn outside(path: &str) -> PathBuf {
    let folder = std::env::var_os("GRIDRISK_OUTSIDE_FILES")
        .expect("a test that reads outside files is marked #[outside_files::test]");
    let file = Path::new(&folder).join(path);
    file.canonicalize()
        .unwrap_or_else(|_| panic!("GRIDRISK_OUTSIDE_FILES is set, but {} is not there", file.display()))
}

/// A shipped system by its stem, or else an outside MATPOWER case.
pub fn case(name: &str) -> PathBuf {
    let shipped = repository(&format!("studies/systems/{name}.m"));
    if shipped.exists() { shipped } else { outside(&format!("matpower/{name}.m")) }
}

pub fn network(path: &Path) -> Network {
    read_network(&Source::read(path).unwrap()).unwrap()
}

/// A study file with `--set` overrides.
pub fn study(path: impl AsRef<Path>, settings: &[&str]) -> Study {
    let overrides: Vec<_> = settings.iter().map(|setting| setting.parse().unwrap()).collect();
    Study::load(repository("").join(path), &overrides, &Registry::built_in())
        .unwrap_or_else(|error| panic!("{error}"))
}

/// The rows of a CSV file, by column name.
pub fn rows(path: impl AsRef<Path>) -> Vec<HashMap<String, String>> {
    csv::Reader::from_path(repository("").join(path)).unwrap().deserialize().map(Result::unwrap).collect()
}

/// What the command did.
pub struct Output {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Output {
    /// The JSON that a successful command printed.
    #[track_caller]
    pub fn json(&self) -> Value {
        assert_eq!(self.status, 0, "{}", self.stderr);
        serde_json::from_str(&self.stdout).unwrap()
    }

    /// Checks that the input was refused, in a message with all these parts.
    #[track_caller]
    pub fn assert_refused(&self, parts: &[&str]) {
        assert_eq!(self.status, 2, "{}{}", self.stdout, self.stderr);
        for part in parts {
            assert!(self.stderr.contains(part), "`{part}` is not in: {}", self.stderr);
        }
    }
}

/// A temporary folder to write files and run the command in.
pub struct Folder(tempfile::TempDir);

impl Default for Folder {
    fn default() -> Self {
        Self(tempfile::tempdir().unwrap())
    }
}

impl Folder {
    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
        self.path(name)
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn gridrisk(&self, arguments: &[&str]) -> Output {
        let output = assert_cmd::Command::new(env!("CARGO_BIN_EXE_gridrisk"))
            .current_dir(self.0.path())
            .args(arguments)
            .output()
            .unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Output {
            status: output.status.code().unwrap(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }
}

/// A MATPOWER case on a 100 MVA base, with the voltage band 0.9 to 1.1.
///
/// Buses are `[id, type, Pd, Qd]`, units `[bus, Pg, Qmax, Qmin, Vg, Pmax]`, branches `[from, to, r, x]`.
pub fn matpower(buses: &[[f64; 4]], units: &[[f64; 6]], branches: &[[f64; 4]]) -> String {
    let buses: String = buses
        .iter()
        .map(|[id, kind, pd, qd]| format!("{id} {kind} {pd} {qd} 0 0 1 1 0 230 1 1.1 0.9;\n"))
        .collect();
    let units: String = units
        .iter()
        .map(|[bus, pg, q_max, q_min, v, p_max]| {
            format!("{bus} {pg} 0 {q_max} {q_min} {v} 100 1 {p_max} 0;\n")
        })
        .collect();
    let branches: String = branches
        .iter()
        .map(|[from, to, r, x]| format!("{from} {to} {r} {x} 0 0 0 0 0 0 1 -360 360;\n"))
        .collect();
    format!(
        "function mpc = test\nmpc.baseMVA = 100;\nmpc.bus = [\n{buses}];\nmpc.gen = [\n{units}];\nmpc.branch = [\n{branches}];\n"
    )
}

#[track_caller]
pub fn assert_near(actual: f64, expected: f64, tolerance: f64) {
    assert!((actual - expected).abs() <= tolerance, "{actual} is not within {tolerance} of {expected}");
}
