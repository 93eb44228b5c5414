// Greeter greets each name on its command line.
package main

import (
	"os"

	"example.com/greeter/greet"
)

func main() {
	os.Stdout.WriteString(greet.All(os.Args[1:]) + "\n")
}
