//! DC links, as what their converters draw from the AC network at each power order.

use num_complex::Complex64;

/// One end of a [`DcLink`]. A voltage-source one that holds a voltage does so as a unit of its bus.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Converter {
    /// Position of its bus in [`Network::buses`](super::Network::buses).
    pub bus: usize,
    /// The MVA that it draws at an order of 0.
    pub standing: Complex64,
    /// What it draws beyond that for each MW of a positive order, MVA.
    pub forward: Complex64,
    /// The same for each MW of a negative order, which counts with its sign.
    pub backward: Complex64,
}

impl Converter {
    /// The derivative of [`Self::draw`] on the side of 0 where `mw` is.
    pub fn slope(&self, mw: f64) -> Complex64 {
        if mw < 0.0 { self.backward } else { self.forward }
    }

    /// The MVA that it draws from its bus at an order of `mw`.
    pub fn draw(&self, mw: f64) -> Complex64 {
        self.standing + self.slope(mw) * mw
    }

    /// The order at which it draws `drawn` MW.
    pub(crate) fn order_for(&self, drawn: f64) -> f64 {
        let forward = (drawn - self.standing.re) / self.forward.re;
        if forward < 0.0 { (drawn - self.standing.re) / self.backward.re } else { forward }
    }
}

/// A DC line or a back-to-back station. Its order is the MW that it takes in at its first end; one with more
/// than two ends keeps their proportions.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub struct DcLink {
    /// Its ends.
    pub converters: Vec<Converter>,
    /// Its scheduled order, MW.
    pub mw: f64,
    /// Its least order, MW; negative if it can be reversed.
    pub min_mw: f64,
    /// Its greatest order, MW.
    pub max_mw: f64,
    /// Whether the file has it in service.
    pub in_service: bool,
    /// The name that the file gives it, if any.
    pub name: Option<String>,
}

impl DcLink {
    /// A link that loses `fixed_mw`, and `share` of its order. It exchanges no Mvar, and its range is 0 to `mw`.
    pub(crate) fn between([from, to]: [usize; 2], mw: f64, fixed_mw: f64, share: f64) -> Self {
        let converters = vec![
            Converter {
                bus: from,
                forward: Complex64::ONE,
                backward: Complex64::ONE,
                ..Converter::default()
            },
            Converter {
                bus: to,
                standing: fixed_mw.into(),
                forward: (share - 1.0).into(),
                backward: (-share - 1.0).into(),
            },
        ];
        Self { converters, mw, min_mw: mw.min(0.0), max_mw: mw.max(0.0), in_service: true, name: None }
    }

    /// A link whose converters draw these MVA, and less in proportion at a lower order.
    pub(crate) fn in_proportion(ends: &[(usize, Complex64)]) -> Self {
        let mw: f64 = ends.iter().map(|(_, mva)| mva.re.max(0.0)).sum();
        if let ([(from, _), (to, _)], false) = (ends, mw > 0.0) {
            return Self::between([*from, *to], 0.0, 0.0, 0.0);
        }
        let converter = |&(bus, mva): &(usize, Complex64)| {
            let forward = if mw > 0.0 { mva / mw } else { Complex64::ZERO };
            Converter { bus, forward, backward: forward.conj(), ..Converter::default() }
        };
        let converters = ends.iter().map(converter).collect();
        Self { converters, mw, min_mw: 0.0, max_mw: mw, in_service: true, name: None }
    }

    /// The most that it carries either way, MW.
    pub fn capacity_mw(&self) -> f64 {
        self.max_mw.max(-self.min_mw)
    }

    /// What it loses at an order of `mw`, MW.
    pub fn loss_mw(&self, mw: f64) -> f64 {
        self.converters.iter().map(|converter| converter.draw(mw).re).sum()
    }

    /// The positions of its buses.
    pub fn buses(&self) -> impl Iterator<Item = usize> + Clone {
        self.converters.iter().map(|converter| converter.bus)
    }

    /// Gives it another range. A link that was made to run one way loses as much, and draws as many Mvar, the other.
    pub(crate) fn set_range(&mut self, min_mw: f64, max_mw: f64) {
        if let ([from, to], true) = (&mut self.converters[..], self.min_mw >= 0.0) {
            to.backward.re = -2.0 * from.forward.re - to.forward.re;
        }
        (self.min_mw, self.max_mw) = (min_mw, max_mw);
    }
}
