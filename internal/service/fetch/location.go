package fetch

import "regexp"

var scheme = regexp.MustCompile(`^\s*[A-Za-z][A-Za-z0-9+.-]+://|^\s*(?i:https?):`)

// IsURL reports whether a location is an address rather than a path.
func IsURL(location string) bool { return scheme.MatchString(location) }
