package greet

import (
	"os"
	"testing"
)

func TestAll(t *testing.T) {
	want, err := os.ReadFile("testdata/two.txt")
	if got := All([]string{"Ada", "Grace"}) + "\n"; got != string(want) {
		t.Errorf("got %q, want %q (%v)", got, want, err)
	}
}
