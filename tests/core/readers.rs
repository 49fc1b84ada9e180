use gridrisk::formats::{Source, matpower, outage_table};
use gridrisk::network::{Cost, Network, Reliability};
use proptest::prelude::*;

use crate::support::assert_near;
use crate::{dense, seeded, shipped, state, study_of};

const FEATURES: &str = "function grid = features\n%{\ngrid.baseMVA = 1;\n%}\ngrid.version = '2';\ngrid.baseMVA = 1d2;\n\
grid.bus = [ % a comment; with a semicolon\n 70, 3, 0, 0, 0, 0, 1, 1, 10, 0, 1, 1.1, 0.9\n 5 2 20 5 0 0 1 1 0 0 1 1.1 .9; 900 1 60 20 2 15 2 1 0 0 ...\n 1 1.1 0.9\n 8 4 33 0 0 0 1 1 0 0 1 1.1 0.9];\n\
grid.gen = [70 0 0 Inf -Inf 1.02 100 1 200 0; 5 10 0 50 -50 1.01 100 0 50 0; 5 15 0 50 -50 1.01 100 1 50 0; 900 5 3 9 -9 1 100 1 9 0];\n\
grid.branch = [70 5 0.01 0.1 0.02 0 0 0 0 0 1; 5 900 0 0.1 0 80 0 0 0.97 4 1; 70 900 0.01 0.2 0 0 0 0 0 0 1; 70 900 0 0 0 0 0 0 0 0 0; 8 5 0 1 0 0 0 0 0 0 1];\n\
grid.gencost = [2 0 0 3 0.1 5 1; 1 0 0 2 0 0 50 900; 2 0 0 1 4; 2 0 0 0];\n\
grid.bus_name = {'O''Hare; 50%'; \"Two\"; '=Three'; 'Four'};\ngrid.reserves.zones = [1 1];\nend\n";

fn read_case(bytes: &[u8]) -> gridrisk::Result<Network> {
    matpower::read(&Source::from_bytes("case.m", bytes)?)
}

#[test]
fn a_case_may_use_all_of_the_format() {
    let network = read_case(FEATURES.as_bytes()).unwrap();
    assert_eq!(
        (network.base_mva, network.buses[0].name.as_deref(), network.load_mw()),
        (100.0, Some("O'Hare; 50%"), 80.0)
    );
    assert_eq!(network.units[1].cost, Some(Cost::Piecewise(vec![(0.0, 0.0), (50.0, 900.0)])));
    assert_eq!(
        network.branches.iter().map(|branch| branch.in_service).collect::<Vec<_>>(),
        [true, true, true, false, false]
    );
    assert!(network.notes.concat().contains("reserves.zones") && network.notes.concat().contains("Isolated"));

    let state = state(&mut study_of(FEATURES, "", ""), "", 1.0);
    assert!(dense::imbalance(&state.point) < 1e-5 && state.shed.total() == 0.0);
    assert_near(state.point.angles()[0], 10.0, 0.0);
    assert_near(state.point.generation(2).im, 3.0, 1e-5);
}

fn read_outages(bytes: &[u8]) -> gridrisk::Result<Vec<(String, Reliability)>> {
    let network = read_case(shipped("rts24.m").as_bytes())?;
    let entries =
        outage_table::read(&[Source::from_bytes("outages.csv", bytes)?], &network, &mut Vec::new())?;
    Ok(entries.into_iter().map(|(out, reliability)| (out[0].name(&network), reliability)).collect())
}

#[test]
fn a_table_reads_the_same_however_it_was_saved() {
    let clean = "component,failures_per_year,repair_hours\ngen:1,19.5,50\nbranch:2,0.51,10\n";
    let utf16: Vec<u8> =
        format!("\u{feff}{}", clean.replace(',', "\t")).encode_utf16().flat_map(u16::to_le_bytes).collect();
    let saved: [&[u8]; 5] = [
        &utf16,
        b"\xef\xbb\xbfOutage data, 2031\r\n\r\n Repair Hours ,COMPONENT,Failures per year,\r\n50,Gen:1,19.5,\r\n,,,\r\n10,\"branch:2\",0.51,\r\n",
        b"sep=;\ncomponent;failures_per_year;repair_hours;usina\ngen:1;19,5;50;S\xe3o Sim\xe3o\nbranch:2;0,51;10;\n",
        b"component,failures_per_year,repair_hours\rgen:1,\"19,5\",5E+01\r# checked\rbranch:2,.51,10",
        b"component|failures_per_year|repair_hours\ngen: 1|19.5|50\nbranch:2|0.51|10\n\x1a",
    ];
    for bytes in saved {
        assert_eq!(read_outages(bytes), read_outages(clean.as_bytes()));
    }
    assert_eq!(read_outages(clean.as_bytes()).unwrap().len(), 2);
}

#[test]
fn an_ambiguous_table_is_refused_at_its_line() {
    for (table, parts) in [
        ("component;mttf_hours;mttr_hours\n\ngen:1;1,100;150\n", ["line 3", "thousands"]),
        ("component;mttf_hours;mttr_hours\ngen:1;1.100;1,5\n", ["line 2", "thousands"]),
        ("component,unavailability\ngen:1,0,02\n", ["line 2", "decimal comma"]),
        ("component,unavailability,note\ngen:1,0.1,\"open\ngen:2,0.1,\n", ["line 2", "never closed"]),
        ("component,unavailability\ngen:1,0.1\ngen:1,0.2\n", ["line 3", "line 2"]),
        ("component,failures_per_year,repair_hours\ngen:1,2,\n", ["line 2", "the whole of it"]),
    ] {
        let error = read_outages(table.as_bytes()).unwrap_err().to_string();
        assert!(parts.iter().all(|part| error.contains(part)), "{error}");
    }
}

fn mutated(text: &str) -> impl Strategy<Value = Vec<u8>> + use<> {
    let bytes = text.as_bytes().to_vec();
    let edit =
        (0..bytes.len(), proptest::sample::select(b"\n\"',;:[]{}%.-09e \xff\0".to_vec()), any::<bool>());
    proptest::collection::vec(edit, 1..5).prop_map(move |edits| {
        let mut bytes = bytes.clone();
        edits.into_iter().for_each(
            |(at, byte, replaces)| if replaces { bytes[at] = byte } else { bytes.insert(at, byte) },
        );
        bytes
    })
}

proptest! {
    #![proptest_config(seeded(1500))]
    #[test]
    fn a_damaged_file_is_read_or_refused_by_name(case in mutated(FEATURES), table in mutated("component,mttf_hours,mttr_hours\ngen:1,450,50\nshunt:6,9,1\n")) {
        prop_assert!(read_case(&case).err().is_none_or(|error| error.to_string().starts_with("case.m")));
        prop_assert!(read_outages(&table).err().is_none_or(|error| error.to_string().starts_with("outages.csv")));
    }
}
