//! Caveats from stages whose traits have no place for one, such as dispatch.

use std::cell::RefCell;
use std::collections::BTreeSet;

use crate::Result;
use crate::point::State;

thread_local! {
    /// Those of the states in hand, by state number, while anyone is collecting them.
    static RAISED: RefCell<Option<BTreeSet<(u64, String)>>> = const { RefCell::new(None) };
}

/// Says something of a state that this thread is evaluating. The results count the states with each text.
pub(crate) fn raise(state: u64, caveat: String) {
    RAISED.with_borrow_mut(|raised| raised.as_mut().map(|raised| raised.insert((state, caveat))));
}

/// Gives the states what is raised while they are evaluated.
pub(super) fn collect(states: &mut [State], evaluate: impl FnOnce(&mut [State]) -> Result<()>) -> Result<()> {
    let outer = RAISED.replace(Some(BTreeSet::new()));
    let evaluated = evaluate(states);
    for (number, caveat) in RAISED.replace(outer).into_iter().flatten() {
        if let Some(state) = states.iter_mut().find(|state| state.point.number == number) {
            state.caveats.push(caveat);
        }
    }
    evaluated
}
