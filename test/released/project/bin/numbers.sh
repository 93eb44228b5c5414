#!/bin/sh
[ "$1" != none ] || { echo "nothing to count" >&2 && exit 1; }
yes 1234567 | head -n "$1" >"$2"
