package fetch

import (
	"cmp"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// maxDelaySeconds keeps an absurd Crawl-delay from overflowing a Duration.
const maxDelaySeconds = 1e6

// productToken is the name at the start of a User-agent line, without any version.
var productToken = regexp.MustCompile(`^(?:\*(?:\s|$)|[\w-]+)`)

// robotRules are the rules that a robots.txt gives one crawler, by RFC 9309. Crawl-delay is a custom beyond it.
type robotRules struct {
	rules []robotRule
	delay time.Duration
}

type robotRule struct {
	allow bool
	// parts are the pattern between its stars, as canonical returns them.
	parts []string
	// whole is true if the pattern ends in $.
	whole  bool
	length int
}

// parseRobots returns the rules of all the groups that name us, or else of all those for *. It skips lines that it cannot read.
func parseRobots(text string) *robotRules {
	groups := map[string]*robotRules{}
	// Only a rule ends a group's list of agents. A delay is for the agents just above it.
	var group, justNamed []*robotRules
	afterRule, afterDelay := false, false
	for line := range strings.FieldsFuncSeq(text, func(c rune) bool { return c == '\n' || c == '\r' }) {
		line, _, _ = strings.Cut(line, "#")
		name, value, hasColon := strings.Cut(line, ":")
		name, value = strings.ToLower(strings.TrimSpace(name)), strings.TrimSpace(value)
		switch {
		case !hasColon:
		case name == "user-agent":
			if afterRule {
				group = nil
			}
			if afterRule || afterDelay {
				justNamed, afterRule, afterDelay = nil, false, false
			}
			agent := strings.ToLower(strings.TrimSpace(productToken.FindString(value)))
			if agent != Agent && agent != "*" {
				continue
			}
			groups[agent] = cmp.Or(groups[agent], &robotRules{})
			group, justNamed = including(group, groups[agent]), including(justNamed, groups[agent])
		case name == "allow" || name == "disallow":
			afterRule = true
			for _, g := range group {
				g.add(value, name == "allow")
			}
		case name == "crawl-delay":
			afterDelay = true
			for _, g := range justNamed {
				g.delay = max(g.delay, parseDelay(value))
			}
		}
	}
	return cmp.Or(groups[Agent], groups["*"], &robotRules{})
}

func including(list []*robotRules, g *robotRules) []*robotRules {
	if slices.Contains(list, g) {
		return list
	}
	return append(list, g)
}

func parseDelay(text string) time.Duration {
	seconds, err := strconv.ParseFloat(text, 64)
	if err != nil || !(seconds > 0) {
		return 0
	}
	return time.Duration(min(seconds, maxDelaySeconds) * float64(time.Second))
}

func (r *robotRules) add(pattern string, allow bool) {
	if pattern == "" {
		return
	}
	rule := robotRule{allow: allow}
	if pattern, rule.whole = strings.CutSuffix(pattern, "$"); rule.whole {
		rule.length = len("$")
	}
	for part := range strings.SplitSeq(pattern, "*") {
		rule.parts = append(rule.parts, canonical(part))
	}
	rule.length += len(strings.Join(rule.parts, "*"))
	r.rules = append(r.rules, rule)
}

// allows reports whether an address may be fetched. The longest rule that matches decides, and Allow wins a tie.
func (r *robotRules) allows(to *url.URL) bool {
	target := withoutDots(canonical(to.EscapedPath()))
	if target == "/robots.txt" {
		return true
	}
	// In a query, a slash and %2F are the same, and a rule may be written with either.
	spellings := []string{target}
	if to.ForceQuery || to.RawQuery != "" {
		query := canonical(to.RawQuery)
		spellings = []string{target + "?" + strings.ReplaceAll(query, "/", "%2F"), target + "?" + strings.ReplaceAll(query, "%2F", "/")}
	}
	best := robotRule{allow: true}
	for _, rule := range r.rules {
		if (rule.length > best.length || rule.length == best.length && rule.allow) && slices.ContainsFunc(spellings, rule.matches) {
			best = rule
		}
	}
	return best.allow
}

// matches takes each part at its first place, which leaves the most room for those after it.
func (r robotRule) matches(target string) bool {
	rest, found := strings.CutPrefix(target, r.parts[0])
	for i := 1; found && i < len(r.parts); i++ {
		if r.whole && i == len(r.parts)-1 {
			return strings.HasSuffix(rest, r.parts[i])
		}
		_, rest, found = strings.Cut(rest, r.parts[i])
	}
	return found && (!r.whole || rest == "")
}

// canonical gives one spelling to a part of an address: unreserved characters
// as themselves, the delimiters / ? & = as they came, and all else as %XX.
func canonical(text string) string {
	var out strings.Builder
	for i := 0; i < len(text); i++ {
		c, escaped := text[i], false
		if c == '%' && i+2 < len(text) {
			if code, err := strconv.ParseUint(text[i+1:i+3], 16, 8); err == nil {
				c, escaped = byte(code), true
				i += 2
			}
		}
		if isUnreserved(c) || !escaped && strings.IndexByte("/?&=", c) >= 0 {
			out.WriteByte(c)
		} else {
			fmt.Fprintf(&out, "%%%02X", c)
		}
	}
	return out.String()
}

func isUnreserved(c byte) bool {
	return 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9' || strings.IndexByte("-._~", c) >= 0
}

// withoutDots resolves the . and .. in a path, as is done before it is sent.
func withoutDots(path string) string {
	return (&url.URL{Path: "/"}).ResolveReference(&url.URL{Path: path}).Path
}
