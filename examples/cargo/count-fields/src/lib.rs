use proc_macro::TokenStream;

/// Expands to the number of its arguments.
#[proc_macro]
pub fn count(input: TokenStream) -> TokenStream {
    let count = input.to_string().split(',').count();
    format!("{count}usize").parse().unwrap()
}
