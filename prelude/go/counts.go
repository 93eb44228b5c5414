// Package counts writes what a program has counted under `bk test --coverage`, when it ends.
package counts

import (
	"internal/runtime/exithook"
	"os"
	"strconv"
)

// Register takes the arrays that `go tool cover` has added to the file at path.
func Register(path string, counts, positions []uint32, statements []uint16) {
	if directory := os.Getenv("BK_GO_COUNTS"); directory != "" {
		exithook.Add(exithook.Hook{RunOnFailure: true, F: func() { write(directory, path, counts, positions, statements) }})
	}
}

// Each line has a block's first line, its last, its count and the path.
//
//go:norace
func write(directory, path string, counts, positions []uint32, statements []uint16) {
	var text []byte
	for block, count := range counts {
		if statements[block] == 0 {
			continue
		}
		for _, number := range []uint32{positions[3*block], positions[3*block+1], count} {
			text = append(strconv.AppendUint(text, uint64(number), 10), ' ')
		}
		text = append(append(text, path...), '\n')
	}
	file, err := os.CreateTemp(directory, "*.counts")
	if err == nil {
		_, err = file.Write(text)
		file.Close()
	}
	if err != nil {
		println("the coverage cannot be written:", err.Error())
	}
}
