fn main() {
    let name = std::env::args().nth(1);
    println!("{}", words::greet(name.as_deref().unwrap_or(env!("DEFAULT_NAME"))));
}
