package draft

import (
	"cmp"
	"fmt"
	"net"
	"regexp"
	"slices"
	"strings"
)

// A Key is a value that a source file must not hold, and takes from a variable.
type Key struct {
	// Variable is the name in ${...}.
	Variable string
	Value    string
	// Name is that of the parameter or header, and Where says in words where the value was copied from.
	Name, Where string
	kind        keyKind
	parts       []*part
}

type keyKind int

const (
	noKey keyKind = iota
	// An issuedKey is named as one. It declares an API, to which robots.txt does not apply.
	issuedKey
	// An opaqueValue only looks like a key.
	opaqueValue
	// A visitorToken is a cookie or a nonce, which a site's page hands out and which soon expires.
	visitorToken
)

const (
	// A value of minRepeated characters does not stand twice by chance, and one of minOpaque is no code or slug.
	minRepeated = 8
	minOpaque   = 20
)

// These match a squashed name.
var (
	tokenName    = regexp.MustCompile(`nonce|csrf|xsrf|authenticitytoken|verificationtoken|formkey|^(security|sid|(php|j)?sess(ion)?(id|token|key)?)$`)
	sureKeyName  = regexp.MustCompile(`(api|app|access|auth|client|subscription|license|secret|private)(key|token|code)$|(secret|password|passwd|authorization)$`)
	looseKeyName = regexp.MustCompile(`(key|token|auth|signature|credentials?|jwt)$|^(sig|pwd|ak|appid)$`)
	otherKeyName = regexp.MustCompile(`(sort|sortby|order|group|filter|category|type|brand|search|index|cache|page|next|continuation|country|lang|language)(key|token)$`)
	// A filterName picks what is counted, which the cache must see, however much its value looks like a key.
	filterName = regexp.MustCompile(`(id|ids|hash|type|types|category|categories|tag|tags|brand|filter|index|indexname|name|fields|callback|version)$`)
)

var (
	keyAlphabet = regexp.MustCompile(`^[\w.~+/=-]+$`)
	// shortWord tells key=amenity from a key.
	shortWord = regexp.MustCompile(`^([a-z]{1,7}|.{1,3})$`)
	knownKey  = regexp.MustCompile(`^(AIza|eyJ|[ps]k[._])`)
	// Words and numbers stand apart in a slug, and are mixed in a key.
	mixedRun    = regexp.MustCompile(`[A-Za-z]\d+[A-Za-z]`)
	variableRef = regexp.MustCompile(`\$\{[A-Za-z_]\w*\}`)
	// clearance is the cookies by which a firewall knows a browser that passed its test. Sending one would evade a block.
	clearance = regexp.MustCompile(`(?i)^(cf_clearance|__cf|_abck|ak_bmsc|bm_|datadome|_px|incap_ses|visid_incap|reese84|aws-waf-token)`)
)

func keyByName(name, value string) keyKind {
	squashed := squashed(name)
	switch {
	case value == "" || value == "null" || value == "true" || value == "false" || variableRef.MatchString(value):
		return noKey
	case tokenName.MatchString(squashed) || name == "_token":
		return visitorToken
	case sureKeyName.MatchString(squashed):
		return issuedKey
	case looseKeyName.MatchString(squashed) && !otherKeyName.MatchString(squashed) && !shortWord.MatchString(value):
		return issuedKey
	}
	return noKey
}

func kindOfKey(p *part, inHeader bool) keyKind {
	isList := strings.IndexAny(p.text, "[{") == 0
	if kind := keyByName(p.name, p.text); kind != noKey && !isList {
		return kind
	}
	switch {
	case inHeader && looseKeyName.MatchString(squashed(p.name)) && !variableRef.MatchString(p.text):
		return issuedKey
	case len(p.text) < minOpaque || !keyAlphabet.MatchString(p.text):
		return noKey
	case knownKey.MatchString(p.text), mixedRun.MatchString(p.text) && !filterName.MatchString(squashed(p.name)):
		return opaqueValue
	}
	return noKey
}

// findKeys takes the keys out of the parts in which numbers are looked for.
func (c *Copy) findKeys() {
	for _, root := range c.roots() {
		_, inHeader := c.headers[root.name]
		for p := range root.all() {
			kind := kindOfKey(p, inHeader)
			switch {
			case p == root && root.name == "Cookie":
				c.addKey(p, visitorToken, "the cookies")
			case kind == noKey || p == root && !inHeader:
			case p != root && root == c.path:
				c.addKey(p, kind, "a part of the address")
			case !inHeader:
				c.addKey(p, kind, fmt.Sprintf("the value of %q", p.name))
			default:
				c.addHeaderKey(p, kind)
			}
		}
	}
	// A key may be repeated under a name that tells nothing.
	for p := range c.all() {
		for i, key := range c.keys {
			if p.text == key.Value && len(p.text) >= minRepeated && !slices.Contains(key.parts, p) {
				c.keys[i].parts, p.parts, p.isNumber = append(key.parts, p), nil, false
			}
		}
	}
}

var authScheme = regexp.MustCompile(`^([A-Za-z-]+) +\S`)

// addHeaderKey leaves a word such as Bearer in the file.
func (c *Copy) addHeaderKey(p *part, kind keyKind) {
	scheme := authScheme.FindStringSubmatch(p.text)
	if scheme == nil || !strings.HasSuffix(p.name, "Authorization") {
		c.addKey(p, kind, "the value of the header "+p.name)
		return
	}
	start := len(scheme[0]) - 1
	token := &part{name: "token", text: p.text[start:], parent: p, lead: start, start: start, end: len(p.text), quote: asIs}
	c.addKey(token, kind, fmt.Sprintf("what follows %q in the header %s", scheme[1], p.name))
	p.parts = []*part{token}
}

func (c *Copy) addKey(p *part, kind keyKind, where string) {
	p.parts, p.isNumber = nil, false
	if i := slices.IndexFunc(c.keys, func(k Key) bool { return k.Value == p.text }); i >= 0 {
		if !slices.Contains(c.keys[i].parts, p) {
			c.keys[i].parts = append(c.keys[i].parts, p)
		}
		return
	}
	if p.parent != nil && strings.Contains(p.parent.text[p.start:p.end], "%") {
		where += ", with its % escapes undone"
	}
	name := strings.TrimPrefix(words(p.name), "x ")
	if kind == opaqueValue && !p.optional && p.parent != nil {
		name = ""
	}
	// The site's name keeps a key that is set for one service from going to another.
	stem := strings.ToUpper(strings.ReplaceAll(siteName(c.host)+" "+cmp.Or(name, "key"), " ", "_"))
	variable := stem
	for n := 2; slices.ContainsFunc(c.keys, func(k Key) bool { return k.Variable == variable }); n++ {
		variable = fmt.Sprint(stem, "_", n)
	}
	c.keys = append(c.keys, Key{Variable: variable, Value: p.text, Name: p.name, Where: where, kind: kind, parts: []*part{p}})
}

var siteLabel = regexp.MustCompile(`(?:^|[.\d-])([a-z]{4,})[a-z\d-]*(?:\.[a-z]{2,3})?\.[a-z]+$`)

// siteName returns "shop" for api.shop.co.uk.
func siteName(host string) string {
	if m := siteLabel.FindStringSubmatch(strings.ToLower(host)); m != nil && net.ParseIP(host) == nil {
		return m[1]
	}
	return "site"
}

// withoutClearance returns the cookies that may be sent.
func withoutClearance(cookies []string) string {
	var kept []string
	for cookie := range strings.SplitSeq(strings.Join(cookies, ";"), ";") {
		if cookie = strings.TrimSpace(cookie); cookie != "" && !clearance.MatchString(cookie) {
			kept = append(kept, cookie)
		}
	}
	return strings.Join(kept, "; ")
}
