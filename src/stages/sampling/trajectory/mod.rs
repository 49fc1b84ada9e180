//! A year of forecast operating points, hour by hour.
