//! `min-shed-ac`: the least shedding that meets every AC limit.
