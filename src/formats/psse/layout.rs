//! The fields of each kind of line, in every revision.
//!
//! `GL:-30` is a field up to revision 30, `MET:31-` one from 31, and `NREG:34-34` one of 34 alone.

/// The names of a line's fields, in order.
#[derive(Clone, Copy)]
pub struct Layout(&'static str);

impl Layout {
    /// The fields that a revision has.
    pub fn names(self, revision: i64) -> impl Iterator<Item = &'static str> {
        self.0.split_whitespace().filter_map(move |field| {
            let (name, span) = field.split_once(':').unwrap_or((field, "-"));
            let (first, last) = span.split_once('-')?;
            (first.parse().unwrap_or(0)..=last.parse().unwrap_or(i64::MAX))
                .contains(&revision)
                .then_some(name)
        })
    }

    /// What tells it from the others.
    pub fn key(self) -> (usize, usize) {
        (self.0.as_ptr().addr(), self.0.len())
    }
}

/// A line that is only counted, or whose fields are read by position.
pub const UNNAMED: Layout = Layout("");
pub const HEADER: Layout = Layout("IC SBASE REV XFRRAT NXFRAT BASFRQ");
pub const BUS: Layout = Layout(
    "I NAME:24- BASKV:24- IDE PL:-23 QL:-23 GL:-30 BL:-30 AREA ZONE:24- OWNER:31- VM VA
     NAME:-23 BASKV:-23 ZONE:-23 OWNER:24-30 NVHI:31- NVLO:31- EVHI:31- EVLO:31-",
);
pub const LOAD: Layout = Layout(
    "I ID STATUS AREA ZONE PL QL IP IQ YP YQ OWNER SCALE:31- INTRPT:31-
     DGENP:34- DGENQ:34- DGENM:34- LOADTYPE:35- NAME:36-",
);
pub const FIXED_SHUNT: Layout = Layout("I ID STATUS GL BL NAME:36-");
pub const GENERATOR: Layout = Layout(
    "I ID PG QG QT QB VS IREG NREG:35- MBASE ZR ZX RT XT GTAP STAT RMPCT PT PB BASLOD:35-
     O1 F1 O2 F2 O3 F3 O4 F4 WMOD WPF NREG:34-34 DROOPNAME:36- NAME:36-",
);
pub const BRANCH: Layout = Layout(
    "I J CKT R X B NAME:34- RATE1 RATE2 RATE3 RATE4:34- RATE5:34- RATE6:34- RATE7:34- RATE8:34- RATE9:34-
     RATE10:34- RATE11:34- RATE12:34- RATIO:-26 ANGLE:-26 GI BI GJ BJ ST BP:36- MET:31- LEN",
);
pub const SWITCH: Layout = Layout(
    "I J CKT X RATE1:-35 RATE2:-35 RATE3:-35 RATE4:-35 RATE5:-35 RATE6:-35 RATE7:-35 RATE8:-35 RATE9:-35
     RATE10:-35 RATE11:-35 RATE12:-35 RSETNAM:36- STAT NSTAT MET STYPE NAME",
);
/// The control of a transformer that is on a branch record, up to revision 26.
pub const ADJUSTMENT: Layout = Layout("I J CKT ICONT RMA RMI VMA VMI STEP TABLE CNTRL CR CX");
pub const TRANSFORMER: Layout =
    Layout("I J K CKT CW CZ CM MAG1 MAG2 NMETR NAME STAT O1 F1 O2 F2 O3 F3 O4 F4 VECGRP ZCOD:34-");
pub const IMPEDANCES: Layout =
    Layout("R1-2 X1-2 SBASE1-2 R2-3 X2-3 SBASE2-3 R3-1 X3-1 SBASE3-1 VMSTAR ANSTAR");
pub const WINDING: Layout = Layout(
    "WINDV NOMV ANG RATE1 RATE2 RATE3 RATE4:34- RATE5:34- RATE6:34- RATE7:34- RATE8:34- RATE9:34-
     RATE10:34- RATE11:34- RATE12:34- COD CONT NODE:35- RMA RMI VMA VMI NTP TAB CR CX CNXA",
);
/// Its blocks follow.
pub const SWITCHED_SHUNT: Layout =
    Layout("I ID:35- MODSW ADJM:32- STAT:32- VSWHI VSWLO SWREM NREG:35- RMPCT:30- RMIDNT:29- BINIT");
pub const FACTS_DEVICE: Layout = Layout(
    "NAME I J MODE PDES QDES VSET SHMX TRMX VTMN VTMX VSMX IMX LINX RMPCT OWNER SET1 SET2 VSREF REMOT",
);
pub const TWO_TERMINAL_LINE: Layout = Layout("NAME MDC RDC SETVL VSCHD VCMOD RCOMP");
pub const MULTI_TERMINAL_LINE: Layout = Layout("NAME NCONV NDCBS NDCLN MDC VCONV VCMOD VCONVN");
/// The last four are those of a multi-terminal line.
pub const CONVERTER: Layout = Layout("IP NB ANMX ANMN RC XC EBAS TR TAP TMX TMN STP SETVL DCPF MARG CNVCOD");
pub const VSC_LINE: Layout = Layout("NAME MDC RDC");
pub const VSC_CONVERTER: Layout =
    Layout("IBUS TYPE MODE DCSET ACSET ALOSS BLOSS MINLOSS SMAX IMAX PWF MAXQ MINQ REMOT");
pub const INDUCTION_MACHINE: Layout = Layout("I ID STAT");
