//! A capacity credit, in words and as JSON.
