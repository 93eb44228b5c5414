extern "C" {
    fn checksum(bytes: *const u8, length: usize) -> u32;
}

/// Adds up the bytes.
pub fn sum(bytes: &[u8]) -> u32 {
    unsafe { checksum(bytes.as_ptr(), bytes.len()) }
}
