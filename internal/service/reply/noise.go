package reply

import (
	"encoding/json"
	"html"
	"regexp"
	"strings"
)

// Noise is what a server prints around its data without meaning to: PHP's diagnostics, a page
// cache's comment, a guard against script inclusion, or the 0 with which WordPress ends a call.
// Only these are skipped, since a block page may well hold a [] in one of its scripts.

const diagnostic = `(?:PHP )?(?:Notice|Warning|Deprecated|Strict Standards|(?:Fatal|Parse|WordPress database) error)(?:</\w+>)?:|A PHP Error was`

var (
	onlyPadding      = regexp.MustCompile(`^(?:[\s\x{feff}0;]|(?s:<!--.*?-->)|\)\]\}',?|while ?\(1\)|for ?\(;;\))*$`)
	startsDiagnostic = regexp.MustCompile(`^(?:[\s\x{feff}]|<[^<>]*>|\( ! \))*(?:` + diagnostic + `)`)
	// dataStart finds where JSON begins: not within a sentence, as in "Warning: [] operator not supported".
	dataStart = regexp.MustCompile(`(?:^|[\n>;\x{feff}]|on line \d+|\)\]\}',?)[ \t]*(\{\s*["}]|\[\s*[\[\]{"]|"["\[{])`)

	tag           = regexp.MustCompile(`<!--|-->|</?\w[^<>]*>`)
	diagnosticEnd = regexp.MustCompile(`(?: in \S+ on line \d+)|\n`)
	// harmless diagnostics are about the code's style, and come with every reply.
	harmless = regexp.MustCompile(`(?:Notice|Deprecated|Strict Standards):|Warning:\s+(?:Undefined|Constant|Cannot modify header|session_)`)
)

func isNoise(text string) bool {
	return onlyPadding.MatchString(text) || startsDiagnostic.MatchString(text)
}

// cutNoise parts a reply into JSON and noise. It tries only the first place where JSON
// may begin, or it could take a part of a list that was cut off for the whole.
func cutNoise(text string) (data, noise string, found bool) {
	m := dataStart.FindStringSubmatchIndex(text)
	if m == nil || !isNoise(text[:m[2]]) {
		return "", "", false
	}
	var value json.RawMessage
	if json.NewDecoder(strings.NewReader(text[m[2]:])).Decode(&value) != nil {
		return "", "", false
	}
	before, after := text[:m[2]], text[m[2]+len(value):]
	return string(value), before + "\n" + after, isNoise(after)
}

// noiseRemarks returns the diagnostics that may tell of a failure, without their file names.
func noiseRemarks(noise string) (remarks []remark) {
	plain := html.UnescapeString(tag.ReplaceAllString(noise, ""))
	for _, line := range diagnosticEnd.Split(plain, maxRemarks) {
		if line = strings.TrimSpace(line); line != "" && !harmless.MatchString(line) {
			remarks = append(remarks, remark{name: "message", value: stringValue(line)})
		}
	}
	return remarks
}
