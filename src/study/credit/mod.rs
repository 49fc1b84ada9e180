//! The capacity credit of added units or storage.
