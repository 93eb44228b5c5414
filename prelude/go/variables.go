// Package variables tells `bk test` which variables a test reads, as `go test` learns them for its own cache.
//
// It imports only what `os` does. So it starts before the other packages that import `os`, and sees their reads too.
package variables

import (
	"internal/testlog"
	"os"
	"sync"
)

type logger struct {
	path string
	seen sync.Map
}

func init() {
	if path := os.Getenv("BK_TEST_VARIABLES"); path != "" {
		testlog.SetLogger(&logger{path: path})
		// The runtime and the loader read these by themselves.
		for _, name := range []string{"GODEBUG", "GOGC", "GOMAXPROCS", "GOMEMLIMIT", "GORACE", "LD_LIBRARY_PATH", "TZ"} {
			os.Getenv(name)
		}
	}
}

func (l *logger) Getenv(name string) {
	if _, isKnown := l.seen.LoadOrStore(name, nil); isKnown {
		return
	}
	// It keeps no descriptor, since tests count those.
	if file, err := os.OpenFile(l.path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666); err == nil {
		file.WriteString(name + "\n")
		file.Close()
	}
}

func (*logger) Chdir(string) {}
func (*logger) Open(string)  {}
func (*logger) Stat(string)  {}
