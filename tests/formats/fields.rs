//! Every field of every format changes what is read or noted, unless docs/fields.md says why it cannot matter.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use crate::support::{Folder, outside, repository, study};
use crate::{assert_noted, edited, read, text};

type Names = BTreeSet<String>;

/// The `record.field` names in the table under a heading of the page. Those of "Any" have no record.
fn documented(heading: &str) -> Names {
    let page = std::fs::read_to_string(repository("docs/fields.md")).unwrap();
    let section = page.split("\n## ").find(|section| section.starts_with(heading)).unwrap();
    let mut names = Names::new();
    for row in section.lines().filter(|line| line.starts_with("| ")) {
        let cells: Vec<&str> = row.split('|').map(str::trim).collect();
        for record in cells[1].to_lowercase().replace('`', "").split(", ") {
            let fields = cells[2].split('`').skip(1).step_by(2);
            names.extend(
                fields.map(|field| if record == "any" { field.into() } else { format!("{record}.{field}") }),
            );
        }
    }
    names
}

/// Tries other values in the fields of one file.
struct Trial {
    name: &'static str,
    original: gridrisk::network::Network,
    matters: BTreeMap<String, bool>,
}

impl Trial {
    fn new(name: &'static str, content: &str) -> Self {
        Self { name, original: read(name, content).unwrap(), matters: BTreeMap::new() }
    }

    /// `with` gives the file with a value in the field.
    fn vary(&mut self, field: String, values: &[&str], with: impl Fn(&str) -> String) {
        let matters = self.matters.entry(field).or_default();
        *matters = *matters
            || values.iter().any(|value| read(self.name, with(value)).as_ref() != Ok(&self.original));
    }

    /// Tries each `name:first-last` span of columns in the line that begins with `start`.
    fn vary_columns(&mut self, content: &str, record: &str, start: &str, spans: &str) {
        let line = content.lines().find(|line| line.starts_with(start)).unwrap();
        for (name, span) in spans.split_whitespace().map(|field| field.split_once(':').unwrap()) {
            let (first, last) = span.split_once('-').unwrap_or((span, span));
            let [first, last] = [first, last].map(|column| column.parse::<usize>().unwrap());
            let values: &[&str] =
                if first == last { &["1", "2", "D", "E", "F", "L", "P", "S"] } else { &["0", "1", "2", "4"] };
            // DSHL has its two states in two columns each.
            let values = if ["ED", "EP"].contains(&name) { &["D"] } else { values };
            self.vary(format!("{record}.{name}"), values, |value| {
                let mut changed = format!("{line:last$}");
                changed.replace_range(first - 1..last, &format!("{value:>0$}", last + 1 - first));
                content.replacen(line, &changed, 1)
            });
        }
    }

    fn idle(&self) -> Names {
        self.matters.iter().filter(|(_, matters)| !**matters).map(|(name, _)| name.clone()).collect()
    }

    #[track_caller]
    fn assert_idle_as_under(&self, heading: &str) {
        let (idle, listed) = (self.idle(), documented(heading));
        let (silent, stale): (Vec<_>, Vec<_>) =
            (idle.difference(&listed).collect(), listed.difference(&idle).collect());
        assert!(
            silent.is_empty() && stale.is_empty(),
            "lost in silence: {silent:?}; listed, but read: {stale:?}"
        );
    }
}

const NUMBERS: [&str; 5] = ["0", "1", "2", "4", "1.07"];

#[test]
fn raw() {
    let content = text("every_field.raw");
    let (mut trial, lines) = (Trial::new("a.raw", &content), content.lines().collect::<Vec<_>>());
    for (at, heading) in
        lines.iter().enumerate().filter_map(|(at, line)| Some((at + 1, line.strip_prefix("@!")?)))
    {
        let ((record, names), fields) =
            (heading.split_once(": ").unwrap(), lines[at].split(',').collect::<Vec<_>>());
        assert_eq!(names.split(',').count(), fields.len(), "{heading}");
        for (position, name) in names.split(',').enumerate() {
            let values: &[&str] = if fields[position].starts_with('\'') { &["'Z'"] } else { &NUMBERS };
            trial.vary(format!("{record}.{name}"), values, |value| {
                let line = [&fields[..position], &[value], &fields[position + 1..]].concat().join(",");
                [&lines[..at], &[&line], &lines[at + 1..]].concat().join("\n")
            });
        }
    }
    trial.assert_idle_as_under("PSS/E RAW");
}

#[test]
fn matpower() {
    let content = text("four.m")
        + "mpc.bus(:, 14:17) = 0; mpc.gen(:, 11:25) = 0; mpc.branch(:, 14:21) = 0;
           mpc.gen(2, 11:16) = [0 80 -40 60 -20 30]; mpc.gencost = [2 0 0 2 5 0; 2 0 0 2 9 0];\n";
    let mut trial = Trial::new("a.m", &content);
    for (matrix, names) in [
        (
            "bus",
            "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN",
        ),
        (
            "gen",
            "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX
             RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF MU_PMAX MU_PMIN MU_QMAX MU_QMIN",
        ),
        (
            "branch",
            "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX
             PF QF PT QT MU_SF MU_ST MU_ANGMIN MU_ANGMAX",
        ),
        ("gencost", "MODEL STARTUP SHUTDOWN NCOST COST"),
    ] {
        for (name, column) in names.split_whitespace().zip(1..) {
            trial.vary(format!("{matrix}.{name}"), &NUMBERS, |value| {
                format!("{content}mpc.{matrix}(2, {column}) = {value};")
            });
        }
    }
    trial.assert_idle_as_under("MATPOWER");
}

#[test]
fn anarede() {
    let content = text("every_field.pwf");
    let mut trial = Trial::new("a.pwf", &content);
    for (code, start, spans) in [
        (
            "dbar",
            "    2 L1",
            "Num:1-5 O:6 E:7 T:8 Gb:9-10 nome:11-22 Gl:23-24 V:25-28 A:29-32 Pg:33-37 Qg:38-42 Qn:43-47 Qm:48-52
             Bc:53-58 Pl:59-63 Ql:64-68 Sh:69-73 Are:74-76 Vf:77-80 M:81 (1)…(10):82-111",
        ),
        (
            "dlin",
            "    2         3",
            "De:1-5 d:6 O:8 d:10 Pa:11-15 Nc:16-17 E:18 P:19 R%:21-26 X%:27-32 Mvar:33-38 Tap:39-43 Tmn:44-48
             Tmx:49-53 Phs:54-58 Bc:59-64 Cn:65-68 Ce:69-72 Ns:73-74 Cq:75-78 (1)…(10):79-108",
        ),
        (
            "dcsc",
            "    1        2 2",
            "De:1-5 O:7 Pa:10-14 Nc:15-16 E:17 P:18 B:19 Xmin:26-31 Xmax:32-37 Xv:38-43 C:44 Vsp:46-51 Ext:53-57
             Nst:58-60 Cn:61-64 Ce:65-68 Cq:69-72 (1)…(10):73-102",
        ),
        (
            "dger",
            "    2       0.",
            "No:1-5 O:7 Pmn:9-14 Pmx:16-21 Fp:23-27 FpR:29-33 FPn:35-39 Fa:41-44 Fr:46-49 Ag:51-54 Xq:56-60 Sno:62-66",
        ),
        (
            "dgei",
            "    1    10",
            "No:1-5 O:7 A:8 Gr:10-11 E:13 U:14-16 UOp:17-19 UOn:20-22 Pg:23-27 Qg:28-32 Qn:33-37 Qm:38-42 Xtrf:43-48
             Xd:50-54 Xq:55-59 Xl:60-64 Fp:66-69 Sn:70-74 Ptu:75-79",
        ),
        ("dgbt", " A  230.", "G:1-2 kV:4-8"),
        ("dglt", " A    .9", "G:1-2 Vmn:4-8 Vmx:10-14 Vmne:16-20 Vmxe:22-26"),
        ("dshl", "    1        2 1", "De:1-5 O:7 Pa:10-14 Nc:15-16 Shde:18-23 Shpa:24-29 ED:31-32 EP:34-35"),
        (
            "dbsh",
            "    3            D",
            "NFr:1-5 O:7 NTo:9-13 C:18 Vmn:20-23 Vmx:25-28 Bctrl:30-34 Qini:36-41 T:43 A:45",
        ),
        ("dcsc", "    1        2 3", "Xmax:32-37 Xv:38-43"),
        ("dbsh", "    1       2  1", "Nc:15-16 Extr:47-51"),
        ("dbsh", "10        3", "O:5 E:7 U:9-11 UOp:13-15 Sht:17-22"),
        (
            "dcai",
            "    3    20",
            "No:1-5 O:7 Gr:10-11 E:13 U:15-17 UOp:19-21 P:23-27 Q:29-33 A:35-37 B:39-41 C:43-45 D:47-49 Vfl:51-55 Vf:57-60",
        ),
        ("dcar", "BARR", "tp:1-4 no:6-10 O:51 A:53-55 B:57-59 C:61-63 D:65-67 Vfl:69-73"),
        ("dinj", "    3        1.", "No:1-5 O:7 P:9-15 Q:16-22 Sh:23-29 Fp:30-36"),
    ] {
        trial.vary_columns(&content, code, start, spans);
    }
    trial.assert_idle_as_under("ANAREDE");
}

#[test]
fn cdf() {
    let tap = "1 2   0.00500    0.20000    0.0000   60     0     0    2 0   0.975    3.00    0.9    1.1   0.01    0.98   1.02";
    let content = edited(
        "four.cdf",
        &[("1 1   0.00500    0.20000    0.0000   60     0     0    0 0   0.975    3.00", tap)],
    );
    let mut trial = Trial::new("a.cdf", &content);
    let bus = "number:1-4 name:6-17 area:19-20 zone:21-23 type:25-26 voltage:28-33 angle:34-40 load_MW:41-49
        load_Mvar:50-59 MW:60-67 Mvar:68-75 kV:77-83 desired:85-90 upper:91-98 lower:99-106 G:107-114 B:115-122 remote:124-127";
    let branch = "from:1-4 to:6-9 area:11-12 zone:14-15 circuit:16-17 type:18-19 R:20-29 X:30-40 B:41-50 rating_1:51-55
        rating_2:57-61 rating_3:63-67 watched:69-72 side:73-74 ratio:77-82 angle:84-90 least:91-97 greatest:98-104
        step:106-111 lower:113-119 upper:120-126";
    for (record, start, spans) in [("bus", "   2 DAM", bus), ("branch", "  30    4", branch)] {
        trial.vary_columns(&content, record, start, spans);
    }
    trial.assert_idle_as_under("IEEE CDF");
}

#[test]
fn pandapower() {
    let mut net: Value = serde_json::from_str(&text("every_element.json")).unwrap();
    let frame = |table: &Value| serde_json::from_str::<Value>(table["_object"].as_str()?).ok();
    let tables = net["_object"].as_object_mut().unwrap();
    tables.retain(|name, table| {
        name != "std_types" && frame(table).is_none_or(|frame| frame["data"] != json!([]))
    });
    let frames: Vec<_> =
        tables.iter().filter_map(|(name, table)| Some((name.clone(), frame(table)?))).collect();
    let with = |table: &str, frame: &Value| {
        let mut net = net.clone();
        net["_object"][table]["_object"] = frame.to_string().into();
        net.to_string()
    };
    let mut trial = Trial::new("a.json", &net.to_string());
    for (table, frame) in &frames {
        for (at, column) in frame["columns"].as_array().unwrap().iter().enumerate() {
            trial.vary(format!("{table}.{}", column.as_str().unwrap()), &["2", "false", "\"lv\""], |value| {
                let mut frame = frame.clone();
                frame["data"]
                    .as_array_mut()
                    .unwrap()
                    .iter_mut()
                    .for_each(|row| row[at] = value.parse().unwrap());
                with(table, &frame)
            });
        }
        let mut wider = frame.clone();
        wider["columns"].as_array_mut().unwrap().push("novel".into());
        wider["data"]
            .as_array_mut()
            .unwrap()
            .iter_mut()
            .for_each(|row| row.as_array_mut().unwrap().push(1.into()));
        assert_noted(&read("a.json", with(table, &wider)).unwrap().notes, &[&format!("{table}.novel")]);
    }
    let listed = documented("pandapower");
    let is_listed = |name: &String| listed.contains(name) || listed.contains(name.split_once('.').unwrap().1);
    assert_eq!(trial.idle().iter().filter(|name| !is_listed(name)).collect::<Vec<_>>(), [""; 0]);
}

#[outside_files::test]
fn rts_gmlc() {
    let published = outside("rts-gmlc");
    let (folder, listed) = (Folder::default(), documented("RTS-GMLC"));
    let table = |name: &str| std::fs::read_to_string(published.join(format!("{name}.csv"))).unwrap();
    let names = ["bus", "gen", "branch", "storage"];
    names.iter().for_each(|name| drop(folder.write(&format!("{name}.csv"), table(name))));
    let yaml = "version: 1\nnetwork: bus.csv\ngmlc: {time_series: false}\nstages: {power_flow: copper-plate}";
    let notes = study(folder.write("study.yaml", yaml), &[]).setup().grid.network.notes.clone();
    assert_noted(&notes, &["Columns left out: lte_rating, scheduled_maint_weeks, ste_rating, tran_outrate."]);
    // Under another name, a column that is read is missed. One that is not is only noted.
    let read = || {
        let mut network =
            gridrisk::formats::read_network(&gridrisk::formats::Source::read(&folder.path("bus.csv"))?)?;
        network.notes.clear();
        gridrisk::Result::Ok(network)
    };
    let (original, mut silent) = (read(), Vec::new());
    for name in names {
        let content = table(name);
        let (header, rows) = content.split_once('\n').unwrap();
        for column in header.trim().split(',') {
            let renamed: Vec<&str> =
                header.trim().split(',').map(|own| if own == column { "novel" } else { own }).collect();
            folder.write(&format!("{name}.csv"), format!("{}\n{rows}", renamed.join(",")));
            let is_listed = listed
                .iter()
                .any(|start| format!("{name}.csv.{column}").starts_with(start.trim_end_matches('…')));
            let is_noted = notes.concat().contains(&format!(" {}", column.to_lowercase().replace(' ', "_")));
            // A head reservoir comes before its tail, so its row is found without `position` too.
            if column != "position" && read() == original && !is_listed && !is_noted {
                silent.push(column.to_owned());
            }
        }
        folder.write(&format!("{name}.csv"), &content);
    }
    assert_eq!(silent, [""; 0]);
}
