pub const ARTICLES: [&str; count_fields::count!(a, an, the)] = ["a", "an", "the"];

/// The words of a text, without its articles.
///
/// ```
/// assert_eq!(words::split("the cat"), ["cat"]);
/// ```
pub fn split(text: &str) -> Vec<String> {
    let text = if cfg!(feature = "lowercase") { text.to_lowercase() } else { text.to_owned() };
    text.split_whitespace().filter(|word| !ARTICLES.contains(word)).map(String::from).collect()
}

#[test]
fn splits_at_any_space() {
    assert_eq!(split("one\ttwo"), ["one", "two"]);
}
