//! Impedance correction tables, which scale a winding's impedance by its ratio or its angle.

use num_complex::Complex64;

use super::{Case, Record, Records};
use crate::Result;
use crate::formats::draft::Place;

/// A winding that waits for its table.
pub struct Correction {
    pub table: i64,
    pub branch: usize,
    /// Its ratio or angle in the file.
    pub setting: f64,
}

impl Case {
    pub(super) fn correction_table(&mut self, head: &Record, records: &mut Records) -> Result<()> {
        let (table, points) = (head.whole(0, "I", 0)?, self.points(head, records)?);
        for winding in self.corrections.extract_if(.., |winding| winding.table == table) {
            let after = points.iter().position(|point| point.0 > winding.setting);
            let factor = match after {
                None => points.last().map_or(Complex64::ONE, |point| point.1),
                Some(0) => points[0].1,
                Some(after) => {
                    let ((start, low), (end, high)) = (points[after - 1], points[after]);
                    low + (high - low) * (winding.setting - start) / (end - start)
                }
            };
            let branch = &mut self.draft.branches[winding.branch];
            let impedance = Complex64::new(branch.r, branch.x) * factor;
            if impedance.norm() < 1e-12 {
                return Err(head.error("this table leaves a winding with no impedance"));
            }
            (branch.r, branch.x) = (impedance.re, impedance.im);
            self.draft.count("Windings whose impedance is corrected for the file's setting only", 1);
        }
        Ok(())
    }

    /// The (setting, factor) points. From revision 34 the factors are complex, and run on over lines to a 0.
    fn points(&self, head: &Record, records: &mut Records) -> Result<Vec<(f64, Complex64)>> {
        let width = 2 + self.since(34, 1);
        let (mut points, mut further) = (Vec::new(), None);
        loop {
            let (record, first) = further.as_ref().map_or((head, 1), |record| (record, 0));
            for at in (first..record.width()).step_by(width) {
                let imaginary = if width == 3 { record.number(at + 2, "Im(F)", 0.0)? } else { 0.0 };
                let factor = Complex64::new(record.number(at + 1, "F", 0.0)?, imaginary);
                if factor == Complex64::ZERO {
                    return Ok(points);
                }
                points.push((record.number(at, "T", 0.0)?, factor));
            }
            if width == 2 || record.width() < first + 6 * width {
                return Ok(points);
            }
            further = Some(records.more()?);
        }
    }
}
