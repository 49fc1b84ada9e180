//! Voltage risk in money.
