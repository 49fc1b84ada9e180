//! What is said of a library that is missing, foreign or wrong.

use serde_json::json;

use crate::native::{c_library, cargo_build, example};
use crate::support::{Folder, Output};
use crate::{run_stages, write_study};

/// A plugin whose `run` does `body` for each state `s` and answer `a`, or whose `draw` does it for each draw `d`.
fn source(stage: &str, body: &str) -> String {
    let (run, draw) = if stage == "sampling" { ("", body) } else { (body, "") };
    format!(
        r#"#include "gridrisk.h"
        #define UNUSED (void)data, (void)study, (void)e
        #define FILL(list, count, value) for (size_t i = 0; i < (count); i++) gridrisk_push(&a->list, value)
        static const GridriskIndex indices[] = {{{{.name = "p", .kind = GRIDRISK_INDEX_PROBABILITY}}}};
        static int32_t create(const GridriskStudy *study, GridriskInstance *data, GridriskError *e) {{
            data->indices = indices; data->index_count = 1; UNUSED; return 0;
        }}
        static int32_t run(void *data, const GridriskStudy *study, const GridriskState *s, GridriskAnswer *a, size_t n, GridriskError *e) {{
            for (UNUSED; n--; s++, a++) {{ {run}; }}
            return 0;
        }}
        static int32_t draw(void *data, const GridriskStudy *study, GridriskDraw *d, size_t n, GridriskError *e) {{
            for (UNUSED; n--; d++) {{ {draw}; }}
            return 0;
        }}
        const GridriskPlugin *gridrisk_plugin(void) {{
            static const GridriskPlugin p = {{GRIDRISK_ABI_VERSION, GRIDRISK_STAGE_{}, "", create, NULL, draw, run}};
            return &p;
        }}"#,
        stage.to_uppercase()
    )
}

fn run_c(stage: &str, source: &str) -> Output {
    let folder = Folder::default();
    c_library(&folder, "mine", source);
    run_stages(&folder, json!({stage: {"plugin": "mine"}}))
}

#[test]
fn a_file_that_is_not_the_right_plugin_is_refused() {
    let folder = Folder::default();
    let with = |name: &str| run_stages(&folder, json!({"stability": {"plugin": name}}));
    with("absent").assert_refused(&["study.yaml, line", "there is no library", "absent"]);
    folder.write("text.so", "not a library, though long enough to be taken for the start of one");
    with("text.so").assert_refused(&["text.so", "cannot be loaded as a library"]);

    let good = source("stability", "a->margin = 1");
    assert_eq!(run_c("stability", &good).json()["indices"]["p_marginal"]["value"], 0.0);
    run_c("stability", "int other(void) { return 0; }").assert_refused(&["not a gridrisk plugin"]);
    run_c("stability", &good.replace("GRIDRISK_ABI_VERSION", "99"))
        .assert_refused(&["ABI version 99", "has versions 1 to 2"]);
    run_c("dispatch", &good).assert_refused(&["for the stability stage, not for the dispatch stage"]);
    run_c("stability", &good.replace("return &p", "return p.run ? NULL : &p"))
        .assert_refused(&["returned null"]);
    run_c("stability", &good.replace("draw, run}", "draw, NULL}; (void)run"))
        .assert_refused(&["`run` is null"]);
    if cfg!(target_os = "linux") {
        folder.write("short.so", &std::fs::read(c_library(&folder, "whole", &good)).unwrap()[..3000]);
        with("short.so").assert_refused(&["cut short"]);
        let unlinked = source("stability", "extern double nowhere(void); a->margin = nowhere()");
        run_c("stability", &unlinked).assert_refused(&["cannot be loaded", "nowhere"]);
    }
}

#[test]
fn a_wrong_answer_is_refused_with_its_state() {
    for (stage, body, cause) in [
        ("stability", "FILL(margins, 24, s->number == 0 ? 1 : NAN)", "NaN as the margin of bus 1"),
        ("stability", "a->margin = NAN", "NaN as the margin"),
        ("stability", "FILL(margins, 23, 1)", "`margins` with a length of 23, where 24 is needed"),
        ("stability", "FILL(margins, 5000, 1)", "length of 5000"),
        ("stability", "a->margins.length = 24", "NaN as the margin of bus 1"),
        ("dispatch", "FILL(pg, study->unit_count, NAN)", "NaN as the MW of gen:1"),
        ("dispatch", "FILL(pg, study->unit_count, 9999)", "9999 MW for gen:1"),
        ("dispatch", "", "`pg` with a length of 0"),
        ("power_flow", "FILL(vm, 24, NAN); FILL(va, 24, 0)", "NaN pu"),
        ("power_flow", "FILL(vm, 24, 1); FILL(va, 24, 0); a->roles[2] = 77", "role 77 for bus 3"),
        (
            "power_flow",
            "FILL(vm, 24, 0.9); FILL(va, 24, 0)",
            "voltages that do not solve the power flow: bus",
        ),
        ("remedial", "FILL(shed_mw, 24, -1)", "cannot be negative"),
        ("remedial", "FILL(shed_mw, 24, 1e6)", "more than the"),
        ("remedial", "FILL(v_set, 24, NAN)", "NaN pu as the set-point"),
        ("indexing", "FILL(observations, 1, NAN)", "NaN for the probability `p`"),
        ("indexing", "FILL(observations, 2, 0)", "length of 2"),
        ("sampling", "d->load = NAN", "a load of NaN"),
        ("sampling", "d->weight = -1", "a weight of -1"),
        ("sampling", "d->out_count = d->out_capacity + 1", "outages, where there is room"),
        ("sampling", "d->out_count = 1; d->out[0].position = 999", "position 999"),
    ] {
        run_c(stage, &source(stage, body)).assert_refused(&[
            "mine",
            "the plugin returned",
            cause,
            "gridrisk explain study.yaml",
        ]);
    }
}

#[test]
fn a_plugins_own_error_names_its_state() {
    let body =
        r#"if (s->number == 7) { return gridrisk_fail(e, s->number, "too hard"); } FILL(observations, 1, 0)"#;
    let output = run_c("indexing", &source("indexing", body));
    assert_eq!(output.status, 1);
    assert!(output.stderr.contains("too hard") && output.stderr.contains("--state 7"), "{}", output.stderr);
}

#[test]
fn a_panic_stays_inside_the_library() {
    let folder = Folder::default();
    folder.gridrisk(&["init", "--plugin", "dispatch", "panics"]);
    let code = folder.read("panics/src/lib.rs");
    folder.write(
        "panics/src/lib.rs",
        code.replace("let units =", "assert!(state.number != 9, \"nine\"); let units ="),
    );
    let library = cargo_build(&folder.path("panics/Cargo.toml"), &[]).join("panics");
    let output = run_stages(&folder, json!({"dispatch": {"plugin": library}}));
    assert_eq!(output.status, 1);
    assert!(
        output.stderr.contains("it panicked: nine") && output.stderr.contains("--state 9"),
        "{}",
        output.stderr
    );
}

#[test]
fn wrong_options_are_refused() {
    let folder = Folder::default();
    let with = |mut keys: serde_json::Value| {
        keys["plugin"] = json!(example("even_shedding"));
        run_stages(&folder, json!({"remedial": keys}))
    };
    with(json!({"params": {"stepp": 1}})).assert_refused(&["params.stepp", "did you mean `step`"]);
    with(json!({"params": {"step": "big"}})).assert_refused(&["`step` must be a number, but is big"]);
    with(json!({"params": {"step": 2}})).assert_refused(&["could not start", "at most 1"]);
    with(json!({"step": 0.1})).assert_refused(&["unknown key `step`", "under `params`"]);
    with(json!({"use": "restore-solvability"})).assert_refused(&["not both"]);
    run_stages(&folder, json!({"power_flow": "dc", "stability": {"plugin": example("d_prime")}}))
        .assert_refused(&["needs AC voltages"]);
}

#[test]
fn check_runs_no_native_code_unless_asked() {
    let folder = Folder::default();
    let tells = r#"__attribute__((constructor)) static void loaded(void) { fclose(fopen("loaded", "w")); }"#;
    c_library(&folder, "mine", &(source("indexing", "") + tells));
    write_study(&folder, json!({"indexing": {"plugin": "mine"}}));

    let output = folder.gridrisk(&["check", "study.yaml"]);
    assert!(output.status == 0 && output.stdout.contains("was not loaded"), "{}", output.stderr);
    assert!(!folder.path("loaded").exists());

    let output = folder.gridrisk(&["check", "study.yaml", "--load-plugins"]);
    assert!(output.status == 0 && output.stderr.contains("loading the native library"));
    assert!(folder.path("loaded").exists());
}
