//! Distributions of voltages, flows and unit outputs.
