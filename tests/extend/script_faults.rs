//! What is said of a script that is wrong, and the bounds that it runs within.

use serde_json::json;

use crate::support::{Folder, Output};
use crate::{run_stages, write_study};

fn run_script(stage: &str, text: &str) -> Output {
    let folder = Folder::default();
    folder.write("s.rhai", text);
    run_stages(&folder, json!({stage: {"script": "s.rhai"}}))
}

fn observe(body: &str) -> Output {
    run_script("indexing", &format!("// An index.\nfn observe(state) {{\n    {body}\n}}"))
}

#[test]
fn an_error_shows_the_line_and_a_command_that_replays_it() {
    let folder = Folder::default();
    folder.write("lib.rhai", "fn check(n) {\n\n    [n].map(|x| if x == 41 { throw \"unlucky\" })\n}");
    folder.write("s.rhai", "import \"lib\" as lib;\nfn severity(s) { lib::check(s.number); 0 }\nfn shed(s) { lib::check(s.number); [] }");
    for stage in ["indexing", "remedial"] {
        let parts = ["lib.rhai, line 3: unlucky", "3 | [n].map", "state 41"];
        let output = run_stages(&folder, json!({stage: {"script": "s.rhai"}}));
        output.assert_refused(&parts);
        output.assert_refused(&["gridrisk explain study.yaml --state 41"]);
        folder.gridrisk(&["explain", "study.yaml", "--state", "41"]).assert_refused(&parts);
        assert_eq!(folder.gridrisk(&["explain", "study.yaml", "--state", "40"]).status, 0);
    }
}

#[test]
fn mistakes_are_named() {
    for (body, cause) in [
        ("#{ x: state.minvm }", "did you mean `min_vm`"),
        ("#{ x: state.buses[0].v }", "unknown bus property `v`"),
        ("state.load = 2.0; #{}", "read-only"),
        ("#{ x: state.bus(99).vm }", "the network has no bus 99"),
        ("#{ x: param(\"limit\") }", "no parameter `limit`"),
        ("#{ x: state.criterion(\"dprime\").margin }", "did you mean `d-prime`"),
        ("#{ x: state.criterion(\"d-prime\", #{ plugin: \"x\" }).margin }", "not both"),
    ] {
        observe(body).assert_refused(&["s.rhai, line 3", cause, "--state 1"]);
    }
    for (body, cause) in [
        ("#{ x: 0.0 / 0.0 }", "NaN for `x`"),
        ("#{ x: state.class }", "a string in place of a number for `x`"),
        ("#{ x: [1, 2] }", "an array of 2 values for 24 buses"),
        ("#{ x: #{ \"99\": 1 } }", "which the network does not have"),
        ("#{ \"a b\": 1 }", "an index is named with"),
        ("let m = #{}; m[`k${state.number}`] = 1; m", "more than 200 different keys"),
        ("state.load", "a number in place of a map"),
    ] {
        observe(body).assert_refused(&["s.rhai, line 2: `observe` returned", cause]);
    }
    observe("#{ vir: 1 } }\nfn finish(mean) { #{ y: mean.vri }")
        .assert_refused(&["line 4", "unknown system-wide mean `vri`"]);
}

#[test]
fn impossible_answers_are_refused() {
    for (stage, text, cause) in [
        ("remedial", "fn shed(s) { [#{ bus: 1, mw: -1 }] }", "cannot be negative"),
        ("remedial", "fn shed(s) { [#{ bus: 1, mw: 1e6 }] }", "more than the"),
        (
            "remedial",
            "fn shed(s) { let cut = #{ bus: 1, mw: 0.6 * s.bus(1).pd }; [cut, cut] }",
            "more than the",
        ),
        ("remedial", "fn shed(s) { [#{ bus: 99, mw: 1 }] }", "bus 99"),
        ("remedial", "fn shed(s) { [#{ bus: 1, MW: 1 }] }", "in place of `#{ bus: …, mw: … }`"),
        ("remedial", "fn shed(s) { }", "`[]` sheds nothing"),
        ("stability", "fn margin(s) { s.margin }", "the missing value"),
        ("indexing", "fn severity(s) { s.margin }", "the missing value"),
        ("dispatch", "fn dispatch(s) { [1.0] }", "1 values for"),
        ("dispatch", "fn dispatch(s) { s.gens.map(|g| g.p_max) }", "which is not running"),
        ("dispatch", "fn dispatch(s) { [#{ gen: 0, mw: 1 }] }", "gen 0"),
    ] {
        run_script(stage, text).assert_refused(&["s.rhai, line 1", cause, "gridrisk explain"]);
    }
}

#[test]
fn runaway_scripts_are_stopped() {
    observe("let n = 0; loop { n += 1; }").assert_refused(&["line 3", "operations", "--state 1"]);
    for (body, cause) in [
        ("loop { }", "operations"),
        ("loop { try { loop { state.load; } } catch { } }", "operations"),
        ("let a = [1]; loop { a += a; }", "limit on size"),
        ("let a = []; a.pad(1 << 40, 0); #{}", "limit on size"),
        ("let a = []; a.pad(9000, 0); let b = a; for i in 0..9000 { b[i] = a; } #{}", "limit on size"),
        ("let s = \"x\"; loop { s += s; }", "limit on size"),
        ("observe(state)", "limit on depth"),
        ("sleep(1000); #{}", "cannot sleep"),
    ] {
        observe(body).assert_refused(&["s.rhai", cause]);
    }
    let folder = Folder::default();
    folder.write("s.rhai", "fn observe(s) { let a = []; a.pad(9000, 1); loop { a.reverse(); } }");
    let stage = json!({"script": "s.rhai", "limits": {"seconds": 0.1, "operations": 1e12}});
    run_stages(&folder, json!({"indexing": stage})).assert_refused(&["0.1 seconds", "limits.seconds"]);
}

#[test]
fn a_scripts_memory_is_capped() {
    observe("let s = \"\"; s.pad(500000, \"x\"); s.replace(\"x\", s + \"\"); #{ a: 1 }")
        .assert_refused(&["s.rhai", "limit on size of 1 MiB"]);
    observe("let s = \"\"; s.pad(600000, \"x\"); let both = [s]; both.push(s); #{}")
        .assert_refused(&["all those in one array or map together"]);
    let replaced =
        observe("let s = \"a-b\"; s.replace(\"-\", \"--\"); s.replace('a', \"cc\"); #{ x: s == \"cc--b\" }");
    assert_eq!(replaced.json()["indices"]["x"]["value"], 1.0);

    let within = |megabytes: f64, body: &str| {
        let folder = Folder::default();
        folder.write("s.rhai", format!("fn observe(state) {{ let a = []; a.pad(10000, 1.0); {body} }}"));
        run_stages(&folder, json!({"indexing": {"script": "s.rhai", "limits": {"megabytes": megabytes}}}))
    };
    within(5.0, "let f = 0; f = || { a.len(); f }; #{ a: 1 }").assert_refused(&[
        "s.rhai",
        "limit of 5 megabytes",
        "captures itself",
    ]);
    within(5.0, "let b = a; b.map(|x| a); #{}").assert_refused(&["one call passed the limit of 5 megabytes"]);
    // What a call returns, and what it has had worked out, are freed later and must not add up.
    let sound = "state.criterion(\"l-index\"); #{ x: state.buses.map(|bus| a.len() * (bus.va ?? 0.0)) }";
    assert_eq!(within(0.4, sound).json()["states"], 300);
}

#[test]
fn unknown_keys_are_named_in_a_warning() {
    let shed = "fn shed(s) { if s.number % 3 == 1 && s.round < 2 { [#{ bus: 1, mw: 0.0, mvar: 5.0 }] } else { [] } }";
    let dispatch = "fn dispatch(s) { [#{ gen: 1, mw: 0.0, vg: 1.0 }] }";
    let describe = "fn observe(s) { #{ lost: s.shed_mw } } fn describe() { #{ lots: #{ unit: \"MW\" } } }";
    for (stage, text, warning) in [
        ("remedial", shed, "In 100 of 300 states, `shed` in s.rhai returned the unknown key `mvar`"),
        ("dispatch", dispatch, "In 300 of 300 states, `dispatch` in s.rhai returned the unknown key `vg`"),
        ("indexing", describe, "`describe` in s.rhai has the key `lots`"),
    ] {
        let warnings = run_script(stage, text).json()["warnings"].to_string();
        assert!(warnings.contains(warning), "{warnings}");
    }
}

#[cfg(unix)]
#[test]
fn an_import_through_a_link_out_of_the_folder_is_warned_of() {
    let folder = Folder::default();
    folder.write("in/s.rhai", "import \"lib\" as lib; fn severity(s) { lib::one() }");
    for (target, is_outside) in [("in/below/near.rhai", false), ("far.rhai", true)] {
        let _ = std::fs::remove_file(folder.path("in/lib.rhai"));
        std::os::unix::fs::symlink(folder.write(target, "fn one() { 1 }"), folder.path("in/lib.rhai"))
            .unwrap();
        let results = run_stages(&folder, json!({"indexing": {"script": "in/s.rhai"}})).json();
        assert_eq!(results["warnings"].to_string().contains("a link leads it out"), is_outside);
    }
    assert!(folder.gridrisk(&["check", "study.yaml"]).stdout.contains("far.rhai"));
}

#[test]
fn check_finds_what_is_wrong_without_a_state() {
    let folder = Folder::default();
    folder.write("outside.rhai", "fn one() { 1 }");
    folder.write("in/circle.rhai", "import \"s\" as s;");
    write_study(&folder, json!({"indexing": {"script": "in/s.rhai"}}));
    folder.gridrisk(&["check", "study.yaml"]).assert_refused(&["study.yaml, line", "s.rhai: no such file"]);
    for (text, cause) in [
        ("fn observe(state) {\n  #{ x: 1 + }\n}", "line 2: syntax error"),
        ("fn shed(state) { [] }", "has no `fn observe(state)` or `fn severity(state)`"),
        ("fn observe(a, b) { }", "line 1: this must be `fn observe(state)`"),
        ("\nimport \"absent\" as a;", "line 2: cannot import `absent`"),
        ("import \"../outside\" as a;", "only from its own folder"),
        ("import \"circle\" as a;", "in a circle"),
        ("fn observe(s) { eval(\"1\") }", "syntax error"),
        ("let n = 0; let count = || n += 1; fn observe(s) { }", "`count` captures a variable"),
        ("loop { }", "operations"),
        ("fn observe(s) { } fn describe() { #{ x: #{ units: \"MW\" } } }", "units"),
    ] {
        folder.write("in/s.rhai", text);
        folder.gridrisk(&["check", "study.yaml"]).assert_refused(&[".rhai", cause]);
    }
    run_script("sampling", "").assert_refused(&["cannot be a script", "`plugin`"]);
}
