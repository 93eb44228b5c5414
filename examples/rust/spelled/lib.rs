use proc_macro::{Literal, TokenStream, TokenTree};

/// Turns `spelled!(Hello)` into `"Hello"`.
#[proc_macro]
pub fn spelled(input: TokenStream) -> TokenStream {
    TokenTree::from(Literal::string(&input.to_string())).into()
}
