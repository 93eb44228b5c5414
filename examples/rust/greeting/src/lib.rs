const END: char = if cfg!(feature = "excited") { '!' } else { '.' };

pub fn greet(name: &str) -> String {
    format!("{}, {}{}", spelled::spelled!(Hello), name, END)
}

#[cfg(test)]
mod tests {
    #[test]
    fn greets_by_name() {
        assert_eq!(super::greet("Ferris"), "Hello, Ferris!");
    }
}
