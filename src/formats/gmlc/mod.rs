//! The tables of the RTS-GMLC.
