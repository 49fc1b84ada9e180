//! Runs the examples in the README and under docs/, each page in a folder of its own.
//!
//! In a `console` block every `$ gridrisk`, `$ cargo` or `$ cc` line must succeed, and each line under it must appear
//! in its output, spacing aside, with `…` matching anything. A block marked `file=NAME` is written
//! to NAME first.
#![allow(missing_docs)]

pub mod support;

use std::path::{Path, PathBuf};

use support::{Folder, repository};

fn pages() -> Vec<PathBuf> {
    let docs = std::fs::read_dir(repository("docs")).into_iter().flatten().map(|entry| entry.unwrap().path());
    let pages = docs.chain([repository("README.md")]);
    pages
        .filter(|path| path.exists() && path.extension().is_some_and(|extension| extension == "md"))
        .collect()
}

fn copy_tree(from: &Path, to: &Path) {
    for entry in std::fs::read_dir(from).into_iter().flatten().map(Result::unwrap) {
        std::fs::create_dir_all(to).unwrap();
        if entry.path().is_dir() {
            copy_tree(&entry.path(), &to.join(entry.file_name()));
        } else {
            std::fs::copy(entry.path(), to.join(entry.file_name())).unwrap();
        }
    }
}

/// The words of a command line, with quotes obeyed.
fn words(line: &str) -> Vec<String> {
    let (mut words, mut quote) = (vec![String::new()], None);
    for c in line.chars() {
        match c {
            _ if quote == Some(c) => quote = None,
            '\'' | '"' if quote.is_none() => quote = Some(c),
            ' ' if quote.is_none() => words.push(String::new()),
            _ => words.last_mut().unwrap().push(c),
        }
    }
    words.retain(|word| !word.is_empty());
    words
}

fn shows(output: &str, expected: &str) -> bool {
    let squeeze = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
    output.lines().map(squeeze).any(|line| {
        let follow =
            |rest: &'_ str, part: &str| rest.split_once(&squeeze(part)).map(|(_, rest)| rest.to_owned());
        expected.split('…').try_fold(line, |rest, part| follow(&rest, part)).is_some()
    })
}

/// Returns how many commands it ran.
fn run_page(page: &Path) -> usize {
    let folder = Folder::default();
    for shipped in ["studies", "scripts"] {
        copy_tree(&repository(shipped), &folder.path(shipped));
    }
    let (mut commands, mut output) = (0, String::new());
    for block in std::fs::read_to_string(page).unwrap().split("```").skip(1).step_by(2) {
        let (info, body) = block.split_once('\n').unwrap();
        if let Some((_, name)) = info.split_once("file=") {
            folder.write(name.trim(), body);
        }
        for line in body.replace("\\\n", " ").lines().filter(|_| info == "console") {
            if let Some(command) = line.strip_prefix("$ gridrisk ") {
                let done = folder.gridrisk(&words(command).iter().map(String::as_str).collect::<Vec<_>>());
                assert_eq!(done.status, 0, "{}: {line}\n{}", page.display(), done.stderr);
                (commands, output) = (commands + 1, done.stdout + &done.stderr);
            } else if line.starts_with("$ cargo ") || line.starts_with("$ cc ") {
                let words = words(line);
                let mut tool = std::process::Command::new(&words[1]);
                let done = tool
                    .args(&words[2..])
                    .current_dir(folder.path(""))
                    .env_remove("CARGO_TARGET_DIR")
                    .output()
                    .unwrap();
                output = String::from_utf8_lossy(&[done.stdout, done.stderr].concat()).into_owned();
                assert!(done.status.success(), "{}: {line}\n{output}", page.display());
            } else {
                assert!(
                    line.is_empty() || shows(&output, line),
                    "{}: `{line}` is not in:\n{output}",
                    page.display()
                );
            }
        }
    }
    commands
}

#[test]
fn the_examples_run_and_print_what_the_pages_show() {
    assert!(pages().iter().map(|page| run_page(page)).sum::<usize>() > 0);
}

#[test]
fn links_between_pages_lead_somewhere() {
    for page in pages() {
        let text = std::fs::read_to_string(&page).unwrap();
        let prose = text.split("```").step_by(2);
        for target in
            prose.flat_map(|prose| prose.split("](").skip(1)).filter_map(|rest| rest.split([')', '#']).next())
        {
            assert!(
                target.contains("://") || page.with_file_name(target).exists(),
                "{}: no {target}",
                page.display()
            );
        }
    }
}

#[test]
fn every_key_of_a_study_is_in_the_manual() {
    fn keys(schema: &serde_json::Value, found: &mut std::collections::BTreeSet<String>) {
        found.extend(schema["properties"].as_object().into_iter().flat_map(|own| own.keys().cloned()));
        let parts = schema.as_object().into_iter().flat_map(|parts| parts.values());
        parts.chain(schema.as_array().into_iter().flatten()).for_each(|part| keys(part, found));
    }
    let mut missing = Default::default();
    keys(&Folder::default().gridrisk(&["schema"]).json(), &mut missing);
    assert!(missing.contains("max_samples"));
    let manual: String = pages().iter().map(|page| std::fs::read_to_string(page).unwrap()).collect();
    let code = manual.replace("```", "`");
    for word in code
        .split('`')
        .skip(1)
        .step_by(2)
        .flat_map(|code| code.split(|c: char| !c.is_alphanumeric() && c != '_'))
    {
        missing.remove(word);
    }
    assert!(missing.is_empty(), "no page names {missing:?}");
}
