use std::process::Command;

#[test]
fn counts_the_sample() {
    let output = Command::new(env!("CARGO_BIN_EXE_tally")).arg("tests/sample.txt").output().unwrap();
    assert_eq!(String::from_utf8(output.stdout).unwrap(), "4 words, checksum 1183\n");
}
