use std::process::Command;

fn run(command: &mut Command) {
    assert!(command.status().unwrap().success(), "{command:?} failed");
}

fn main() {
    let out = std::env::var("OUT_DIR").unwrap();
    let object = format!("{out}/checksum.o");
    run(Command::new("cc").args(["-fPIC", "-c", "checksum.c", "-o", &object]));
    run(Command::new("ar").args(["crs", &format!("{out}/libchecksum.a"), &object]));
    println!("cargo:rustc-link-search=native={out}");
    println!("cargo:rustc-link-lib=static=checksum");
    println!("cargo:rerun-if-changed=checksum.c");
}
