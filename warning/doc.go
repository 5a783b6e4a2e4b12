// Package warning names the codes that a result's warnings can have. A code
// never changes, though its message may. docs/warnings.md explains each one.
package warning
