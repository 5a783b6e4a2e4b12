// Command nearcount estimates the size, sums, means and shares of a database
// that can be reached only through a nearest-neighbour search or a B+-tree.
package main

import (
	"os"

	"github.com/nearcount/nearcount/internal/cli"
)

func main() {
	os.Exit(cli.Main(os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}
