//! Several engines on the same states.
