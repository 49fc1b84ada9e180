//! `loadability`: reliability from the greatest load that each state can carry.
