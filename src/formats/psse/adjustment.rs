//! The controls of the transformers that revisions up to 26 write as branches.

use num_complex::Complex64;

use super::correction::Correction;
use super::{Case, Record};
use crate::Result;
use crate::formats::draft::{Place, TapRange};

impl Case {
    pub(super) fn adjustment(&mut self, record: &Record) -> Result<()> {
        let (from, to) = (record.bus(&self.draft, "I")?, record.bus(&self.draft, "J")?);
        let found = self.tapped.get(&(from.min(to), from.max(to), record.id("CKT")));
        let &branch =
            found.ok_or_else(|| record.error("no branch with a RATIO has these buses and this CKT"))?;
        let data = &self.draft.branches[branch];
        let (ratio, angle, in_service) = (data.tap, data.shift, data.in_service);
        let parts = vec![(branch, Complex64::new(data.r, data.x))];
        let table = record.whole("TABLE", 0)?;
        self.corrections.extend((table != 0).then_some(Correction { table, ratio, angle, parts }));
        if record.whole("CNTRL", 1)? == 0 {
            return Ok(());
        }
        let ratios = (record.number("RMI", 0.51)?, record.number("RMA", 1.5)?);
        let band = (record.number("VMI", 0.51)?, record.number("VMA", 1.5)?);
        // There is no code for what it controls. Limits in degrees, MW or Mvar are far from 1.
        let holds_voltage =
            angle == 0.0 && [ratios.0, ratios.1, band.0, band.1].iter().all(|pu| *pu > 0.0 && *pu <= 2.0);
        self.draft
            .count("Transformers that control a flow, held at their setting", !holds_voltage && in_service);
        let (id, step) = (record.whole("ICONT", 0)?, record.number("STEP", 0.00625)?);
        if let Some(bus) = self.draft.watched(id).filter(|_| holds_voltage) {
            let positions = TapRange::positions(ratios, step);
            self.draft.add_tap_changer(branch, TapRange { ratios, positions, watched: (bus, id < 0), band });
            self.count_compensation(record)?;
        }
        Ok(())
    }
}
