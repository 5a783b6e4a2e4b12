// Package e2e tests the project as a user meets it: the command in a process of
// its own, against a service on loopback that counts the requests itself; the
// docs; and the API, flags and JSON fields that later releases must keep.
package e2e
