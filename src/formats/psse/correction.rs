//! Impedance correction tables, which scale a winding's impedance by its ratio or its angle.

use num_complex::Complex64;

use super::{Case, Record, Records, layout};
use crate::Result;
use crate::formats::draft::Place;

/// A winding that waits for its table.
pub struct Correction {
    pub table: i64,
    /// Its ratio in pu of its bus's base voltage, and its angle.
    pub ratio: f64,
    pub angle: f64,
    /// Branches, each with the part of its impedance that the table scales.
    pub parts: Vec<(usize, Complex64)>,
}

impl Case {
    pub(super) fn correction_table(&mut self, head: &Record, records: &mut Records) -> Result<()> {
        let (table, points) = (head.whole_at(0, "I", 0)?, self.points(head, records)?);
        // PSS/E tells a table of angles from one of ratios by its range alone.
        let is_by_angle = points.iter().any(|point| !(0.5..=1.5).contains(&point.0));
        for winding in self.corrections.extract_if(.., |winding| winding.table == table) {
            let setting = if is_by_angle { winding.angle } else { winding.ratio };
            let after = points.iter().position(|point| point.0 > setting);
            let factor = match after {
                None => points.last().map_or(Complex64::ONE, |point| point.1),
                Some(0) => points[0].1,
                Some(after) => {
                    let ((start, low), (end, high)) = (points[after - 1], points[after]);
                    low + (high - low) * (setting - start) / (end - start)
                }
            };
            for (branch, part) in winding.parts {
                let branch = &mut self.draft.branches[branch];
                let impedance = Complex64::new(branch.r, branch.x) + part * (factor - 1.0);
                if impedance.norm() < 1e-12 {
                    return Err(head.error("this table leaves a winding with no impedance"));
                }
                (branch.r, branch.x) = (impedance.re, impedance.im);
            }
            self.draft.count("Windings whose impedance is corrected for the file's setting only", 1);
        }
        Ok(())
    }

    /// The (setting, factor) points. From revision 34 the factors are complex, and run on over lines to a 0.
    fn points(&self, head: &Record, records: &mut Records) -> Result<Vec<(f64, Complex64)>> {
        let width = 2 + usize::from(self.revision >= 34);
        let (mut points, mut further) = (Vec::new(), None);
        loop {
            let (record, first) = further.as_ref().map_or((head, 1), |record| (record, 0));
            for at in (first..record.width()).step_by(width) {
                let number = |at, name| record.optional_at(at, name).map(Option::unwrap_or_default);
                let imaginary = if width == 3 { number(at + 2, "Im(F)")? } else { 0.0 };
                let factor = Complex64::new(number(at + 1, "F")?, imaginary);
                if factor == Complex64::ZERO {
                    return Ok(points);
                }
                points.push((number(at, "T")?, factor));
            }
            if width == 2 || record.width() < first + 6 * width {
                return Ok(points);
            }
            further = Some(records.more(layout::UNNAMED)?);
        }
    }
}
