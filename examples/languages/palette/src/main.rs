//! Prints a TypeScript module with shades of grey.

fn grey(level: u8) -> String {
    format!("#{level:02x}{level:02x}{level:02x}")
}

fn main() {
    println!("export const greys = {:?};", [0, 128, 255].map(grey));
}

#[test]
fn a_shade_has_six_digits() {
    assert_eq!(grey(10), "#0a0a0a");
}
