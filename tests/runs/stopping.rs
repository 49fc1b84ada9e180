//! Every phase can be watched, stopped and carried on.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};

use gridrisk::engine::{Activity, Observer};
use gridrisk::runs::{Run, Watcher};
use gridrisk::stages::remedial::{Remedial, Treatment};
use gridrisk::stages::{Point, Setup, Solver};
use gridrisk::{Error, Registry, Result, Study};

use crate::{assert_same_files, folder_with_study};

/// A remedy that counts its states. While it is shut it holds the 200th, until it has stopped the run as its watcher.
#[derive(Clone, Default)]
struct Gate(Arc<(AtomicU64, AtomicBool)>);

impl Gate {
    fn is_holding(&self) -> bool {
        self.0.0.load(SeqCst) >= 200 && self.0.1.load(SeqCst)
    }
}

impl Remedial for Gate {
    fn treat(&mut self, _: &Point, _: &mut Solver) -> Result<Treatment> {
        self.0.0.fetch_add(1, SeqCst);
        while self.is_holding() {
            std::thread::yield_now();
        }
        Ok(Treatment::default())
    }
}

impl Observer for Gate {
    fn waiting(&mut self, _: &Activity) -> Result<()> {
        if self.is_holding() && self.0.1.swap(false, SeqCst) { Err(Error::Interrupted) } else { Ok(()) }
    }
}

impl Watcher for Gate {}

#[test]
fn a_tuning_that_was_stopped_goes_on_to_the_same_bytes() {
    #[derive(serde::Deserialize, serde::Serialize, schemars::JsonSchema)]
    struct NoOptions {}

    let folder = folder_with_study("{use: importance, max_samples: 600, tuning_samples: 400}");
    let settings = ["stages.indexing={use: adequacy, frequency: false}", "stages.remedial=gate"];
    let states_treated = |out: &str, is_shut: bool| {
        let (mut gate, mut registry) = (Gate::default(), Registry::built_in());
        gate.0.1.store(is_shut, SeqCst);
        let remedy = gate.clone();
        registry.remedial.add("gate", move |_: &NoOptions, _: &mut Setup| Ok(Box::new(remedy.clone())));
        let settings = settings.map(|setting| setting.parse().unwrap());
        let mut study = Study::load(folder.path("study.yaml"), &settings, &registry).unwrap();
        let mut run = Run::new(folder.path(out), 1);
        run.resume = true;
        run.execute(&mut study, &mut gate)?.stored.map(|()| gate.0.0.load(SeqCst))
    };
    assert_eq!(states_treated("cut", true), Err(Error::Interrupted));
    assert!(!folder.path("cut/results.json").exists());

    let [whole, resumed] = ["whole", "cut"].map(|out| states_treated(out, false).unwrap());
    assert!(resumed + 192 <= whole, "{resumed} against {whole}");
    assert_same_files(&folder, "whole", "cut");
}

#[cfg(unix)]
mod signals {
    use std::io::Read;
    use std::process::{Command, Stdio};
    use std::time::{Duration, Instant};

    use crate::support::Folder;
    use crate::{folder_with_study, results};

    /// A remedy that prints more than a pipe holds, so that a state which meets `condition` lasts until that is read.
    fn folder_with_endless_state(sampling: &str, condition: &str) -> Folder {
        let folder = folder_with_study(sampling);
        let print = "let text = \"\"; text.pad(300000, '#'); print(text);";
        folder.write("slow.rhai", format!("fn shed(state) {{ if {condition} {{ {print} }} [] }}"));
        folder.write("study.yaml", folder.read("study.yaml") + "  remedial: {script: slow.rhai}\n");
        folder
    }

    /// Sends SIGTERM during that state, which stays in hand until `saved` has been written anew.
    fn terminate(folder: &Folder, arguments: &[&str], saved: &str) {
        let mut command = Command::new(env!("CARGO_BIN_EXE_gridrisk"));
        command.current_dir(folder.path("")).args(arguments).args(["--threads", "1", "--out", "cut"]);
        let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        let (mut stderr, mut byte) = (child.stderr.take().unwrap(), [0]);
        while byte != *b"#" {
            stderr.read_exact(&mut byte).unwrap();
        }
        let read = || std::fs::read(folder.path(saved)).ok();
        let (before, sent) = (read(), Instant::now());
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill -TERM {}", child.id())])
                .status()
                .unwrap()
                .success()
        );
        while read() == before {
            assert!(sent.elapsed() < Duration::from_secs(120), "{saved} was never saved");
            std::thread::sleep(Duration::from_millis(10));
        }
        std::io::copy(&mut stderr, &mut std::io::sink()).unwrap();
        assert_eq!(child.wait().unwrap().code(), Some(130));
    }

    #[test]
    fn a_run_does_not_wait_for_the_block_in_hand() {
        let folder = folder_with_endless_state("{max_samples: 1000}", "state.number == 600");
        terminate(&folder, &["run", "study.yaml"], "cut/results.json");
        assert_eq!(results(&folder, "cut")["states"], 512);
        let resumed = folder.gridrisk(&["run", "study.yaml", "--resume", "--out", "cut", "--json"]);
        assert!(resumed.stderr.contains("Resuming after 512 states"));
        assert_eq!(resumed.json()["states"], 1000);
    }

    #[test]
    fn compare_and_credit_stop_and_resume_to_the_same_figures() {
        let compare = ["compare", "study.yaml", "--vary", "load.scale=1,1.1", "--json"];
        let credit = ["credit", "study.yaml", "--of", "gen:1", "--method", "elcc", "--json"];
        for command in [&compare[..], &credit] {
            // Only the second variant, and the search's third run, have more load than the file.
            let folder =
                folder_with_endless_state("{max_samples: 600}", "state.number == 550 && state.load > 1.0");
            folder.write("study.yaml", folder.read("study.yaml").replace("sigma: 0.1", "sigma: 0"));
            folder.write("cost.rhai", "fn severity(state) { if state.number == 1 { print(\"first\") } 0 }");
            terminate(&folder, command, "cut/checkpoint.bin");
            let again = |more: &[&str]| folder.gridrisk(&[command, more].concat());
            again(&["--resume", "--out", "cut", "--seed", "2"]).assert_refused(&["seed is 2, not 1"]);

            let [whole, resumed] = [again(&[]), again(&["--resume", "--out", "cut"])].map(|done| {
                let mut figures = done.json();
                figures["run"].take();
                (figures, done.stderr.matches("first").count())
            });
            assert_eq!(whole.0, resumed.0);
            assert!(resumed.1 + 2 <= whole.1, "{} against {}", resumed.1, whole.1);
            assert!(
                !folder.path("cut/checkpoint.bin").exists() && !folder.path("results/study-credit").exists()
            );
        }
    }
}
