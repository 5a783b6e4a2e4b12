// Package engines holds only tests. They run nearcount, over HTTP, against two
// engines that real store locators are built on: PostGIS and Redis.
//
// The tests start each engine on a loopback port, in a temporary folder. They
// are skipped where an engine is not installed, unless NEARCOUNT_REQUIRE_ENGINES is set.
package engines
