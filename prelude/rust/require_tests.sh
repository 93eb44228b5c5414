# Runs a Rust test harness, which would succeed if it had nothing to run. Its list is then empty, or only a summary.
bk_list=$("$@" --list 2>/dev/null) && case $bk_list in "" | "0 tests, 0 benchmarks" | *'"total": 0,'*)
  echo "no tests were found: the crate has no #[test] function, or the arguments select none" >&2
  exit 1
esac
exec "$@"
