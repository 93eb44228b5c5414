fn main() {
    let path = std::env::args().nth(1).expect("usage: tally FILE");
    let words = words::split(&std::fs::read_to_string(path).unwrap());
    println!("{} words, checksum {}", words.len(), checksum_sys::sum(words.concat().as_bytes()));
}
