//! Marks the tests that read other people's network files.
//!
//! A test can be ignored only when it is compiled. Deciding here, and not in a build script, rebuilds the tests alone
//! when `GRIDRISK_OUTSIDE_FILES` changes.

use proc_macro::TokenStream;

/// `#[test]`, and ignored unless `GRIDRISK_OUTSIDE_FILES` is set.
#[proc_macro_attribute]
pub fn test(_: TokenStream, function: TokenStream) -> TokenStream {
    let attributes = match option_env!("GRIDRISK_OUTSIDE_FILES") {
        Some(_) => "#[test]",
        None => r#"#[test] #[ignore = "GRIDRISK_OUTSIDE_FILES is not set"]"#,
    };
    attributes.parse::<TokenStream>().expect("these are attributes").into_iter().chain(function).collect()
}
