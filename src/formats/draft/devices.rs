//! DC links and static compensators.

use super::{Draft, Place};
use crate::Result;
use crate::network::{BusKind, Converter, DcLink, Unit};

impl Draft {
    /// The position that the next DC link will have.
    pub fn next_dc_link(&self) -> usize {
        self.dc_links.len()
    }

    pub fn add_dc_link(&mut self, mut link: DcLink) {
        self.count("DC lines that are blocked", !link.in_service);
        let is_connected = link.buses().all(|bus| self.buses[bus].kind != BusKind::Isolated);
        link.in_service &= is_connected;
        self.dc_links.push(link);
    }

    /// Adds one whose file does not say how much more it could carry.
    pub fn add_unrated_dc_link(&mut self, link: DcLink) {
        self.count("DC lines with no rating, held to their scheduled MW (see `dc_links`)", link.in_service);
        self.add_dc_link(link);
    }

    /// Adds one that cannot run, for the reason that `why` counts, so that the later ones keep their rows.
    pub fn add_idle_dc_link(&mut self, why: &str, name: Option<String>, buses: impl Iterator<Item = usize>) {
        self.count(why, 1);
        let converters = buses.map(|bus| Converter { bus, ..Converter::default() }).collect();
        self.dc_links.push(DcLink { converters, name, ..DcLink::default() });
    }

    /// Opens each bare reactance between the two ends of a DC link. No real circuit is such: it stands in for
    /// the link in programs that have none, and here would carry the link's power a second time.
    pub fn open_stand_ins(&mut self) {
        for row in 0..self.branches.len() {
            let branch = &self.branches[row];
            let is_bare = branch.x > 0.0 && branch.r == 0.0 && branch.b == 0.0 && branch.rating.is_none();
            let is_beside = |link: &DcLink| {
                link.in_service
                    && [branch.from, branch.to].iter().all(|end| link.buses().any(|bus| bus == *end))
            };
            if branch.in_service && is_bare && branch.tap == 1.0 && self.dc_links.iter().any(is_beside) {
                self.branches[row].in_service = false;
                self.count("Bare reactances between the ends of a DC link, opened as its stand-ins", 1);
            }
        }
    }

    fn hold_voltage(&mut self, bus: usize, regulated: usize) {
        if self.buses[bus].kind == BusKind::Pq {
            self.buses[bus].kind = BusKind::Pv;
        }
        self.regulated.entry(bus).or_insert((regulated, 100.0));
        self.count("Static compensators and converters that hold a voltage, added as units with no MW", 1);
    }

    /// Adds something that is no generator but holds the voltage at `regulated`, such as an SVC.
    pub fn add_compensator(&mut self, at: &impl Place, unit: Unit, regulated: usize) -> Result<()> {
        self.hold_voltage(unit.bus, regulated);
        self.add_follower(at, Unit { in_service: true, ..unit }, 0.0)
    }

    /// The same for one that holds its own bus, and goes after all other units.
    pub fn add_trailing(&mut self, at: &impl Place, unit: Unit, gives_way: bool) -> Result<()> {
        self.hold_voltage(unit.bus, unit.bus);
        self.add_unit(at, Unit { in_service: true, is_trailing: true, ..unit }, Some(0.0))?;
        self.trailing.extend(self.units.pop().map(|unit| (unit, gives_way)));
        Ok(())
    }

    pub(super) fn append_trailing(&mut self) {
        for (unit, gives_way) in std::mem::take(&mut self.trailing) {
            self.followers.extend(gives_way.then_some(self.units.len()));
            self.units.push(unit);
        }
    }
}
