// Package greet words greetings.
package greet

import "strings"

// All greets the names in one sentence.
func All(names []string) string {
	if len(names) == 0 {
		return "Hello!"
	}
	return "Hello, " + strings.Join(names, " and ") + "!"
}
