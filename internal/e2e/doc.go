// Package e2e tests the command as a user runs it: in a process of its own,
// against a service on loopback that counts the requests itself.
package e2e
