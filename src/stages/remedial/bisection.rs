//! `bisection`: the least shedding that brings a criterion to a target margin.
