//! No command replaces an input, or a file that gridrisk did not write.

use crate::support::Folder;
use crate::{files, folder_with_study};

const ENDLESS: &str = "stages.sampling.max_samples=1e12";
const WITH_TABLE: &str = "stages.indexing=[adequacy, importance]";

fn run(folder: &Folder, more: &[&str]) -> crate::support::Output {
    folder.gridrisk(&[&["run", "study.yaml", "--json"], more].concat())
}

#[test]
fn an_input_is_never_replaced() {
    let folder = folder_with_study("{max_samples: 300}");
    let table = folder.read("rbts_outages.csv");
    folder.write("components.csv", &table);
    run(&folder, &["--out", ".", "--set", "outages=components.csv", "--set", WITH_TABLE, "--set", ENDLESS])
        .assert_refused(&["components.csv", "is an input"]);
    assert_eq!(folder.read("components.csv"), table);

    run(&folder, &["--out", "out", "--states"]).json();
    let replay = ["--out", "./out/../out", "--set", "stages.sampling={use: list, file: out/states.csv}"];
    run(&folder, &[&replay[..], &["--states"]].concat()).assert_refused(&["states.csv", "is an input"]);
    run(&folder, &replay).json();

    for source in ["rbts.m", "study.yaml"] {
        folder
            .gridrisk(&["convert", source, "./rbts.m", "--force"])
            .assert_refused(&["rbts.m", "is an input"]);
    }
}

#[test]
fn a_file_of_the_users_is_refused_before_the_run() {
    let folder = folder_with_study("{max_samples: 300}");
    let run = ["run", "study.yaml", "--states", "--set", WITH_TABLE, "--set", ENDLESS];
    let shard = ["run", "study.yaml", "--shard", "1/1"];
    let compare = ["compare", "study.yaml", "--vary", "seed=1,2", "--set", ENDLESS];
    let credit = ["credit", "study.yaml", "--of", "gen:1", "--set", ENDLESS];
    folder.gridrisk(&[&shard[..], &["--out", "part", "--json"]].concat()).json();
    let of_run = "indices.csv buses.csv areas.csv states.csv components.csv results.json report.html checkpoint.bin states.part";
    let cases: [(&[&str], &str); 5] = [
        (&run, of_run),
        (&shard, "shard.bin shard.part"),
        (&["merge", "part"], "buses.csv report.html"),
        (&compare, "comparison.json report.html checkpoint.bin"),
        (&credit, "checkpoint.bin"),
    ];
    for (number, (command, names)) in cases.into_iter().enumerate() {
        for name in names.split(' ') {
            let (out, own) = (format!("{number}-{name}"), "bus,name,area\n1,mine,1\n");
            folder.write(&format!("{out}/{name}"), own);
            folder
                .gridrisk(&[command, &["--out", &out]].concat())
                .assert_refused(&[name, "was not written by gridrisk"]);
            assert_eq!(folder.read(&format!("{out}/{name}")), own);
        }
    }
}

#[test]
fn what_a_user_puts_among_results_stays() {
    let folder = folder_with_study("{max_samples: 300}");
    let own = ["out/notes.csv", "out/states.part", "out/.lock", "out/.draft-of-my-paper"];
    own.iter().for_each(|name| drop(folder.write(name, "mine")));
    for _ in 0..2 {
        run(&folder, &["--out", "out"]).json();
    }
    assert!(own.iter().all(|name| folder.read(name) == "mine"));

    run(&folder, &["--out", "edited"]).json();
    folder.write("edited/buses.csv", folder.read("edited/buses.csv") + "7,my remark\n");
    folder.write("edited/report.html", "<p>Mine");
    folder.gridrisk(&["report", "edited"]).assert_refused(&["report.html", "was not written by gridrisk"]);
    std::fs::remove_file(folder.path("edited/report.html")).unwrap();
    run(&folder, &["--out", "edited"]).assert_refused(&["buses.csv", "has been changed since"]);
}

#[test]
fn a_folder_with_no_list_of_its_tables_can_be_run_into() {
    let folder = folder_with_study("{max_samples: 300}");
    let all = ["--out", "out", "--states", "--set", WITH_TABLE];
    run(&folder, &all).json();
    let first = files(&folder, "out");
    for is_listed in [true, false] {
        // This leaves states.csv and components.csv, which its results.json does not speak of.
        run(&folder, &["--out", "out", "--set", "stages.indexing=adequacy"]).json();
        if !is_listed {
            folder.write("out/.lock", "");
        }
        run(&folder, &all).json();
        assert!(files(&folder, "out") == first);
    }
    folder.write("out/.lock", "");
    folder.write("out/components.csv", folder.read("rbts_outages.csv"));
    run(&folder, &all).assert_refused(&["components.csv", "was not written by gridrisk"]);
}
