package reply

import (
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/tidwall/gjson"
)

// Bounds on the reading of remarks. A message is short, and stands near the top of a reply.
const (
	maxRemarks     = 200
	maxRemarkDepth = 6
	maxRemarkBytes = 2000
)

// A remark is a plain value that a reply holds beside its records, such as a status or a message.
type remark struct {
	// path is where it stands, and name is the last key on that path, in lower-case words.
	path, name string
	value      gjson.Result
}

// A cause is what a reply gives as the reason for listing no record. A later one outweighs an earlier.
type cause int

const (
	unstated cause = iota
	// someError is outweighed by nothingNear, as in "Error: no stores found".
	someError
	nothingNear
	outage
	denied
	tooLarge
	tooFast
	quotaSpent
)

func (c cause) isFailure() bool { return c != unstated && c != nothingNear }

const (
	recordNoun = `(?:results?|records?|match(?:es)?|hits|data|items?|entries|places?|locations?|stores?|shops?|branch(?:es)?|` +
		`dealers?|retailers?|stockists?|outlets?|stations?|listings?|restaurants?|venues?|markers?|features?|pois?)`
	sizeNoun = `\b(?:limit|radius|distance|range|area|box|size|rows|results?|count|page|max\w*|value|num\w*|k)\b`
)

// wordings has the phrases for each cause, as they read after inWords. They follow the services
// that have presets, and common frameworks. A few words of other languages are among them.
var wordings = [...]*regexp.Regexp{
	someError: regexp.MustCompile(`\b(?:error|exception|fail(?:s|ed|ure)?|invalid|fatal|unavailable|went wrong|aborted|` +
		`fehler|erreur|errore|erro|fout)\b|ошибка|错误|エラー`),
	nothingNear: regexp.MustCompile(`\b(?:(?:no|zero|0|find any) (?:(?:matching|nearby|such) )?` + recordNoun + `\b|` + recordNoun + ` not found|` +
		`no (?:\w+ ){1,3}(?:near|nearby|within|in range|in (?:this|that|the|your) area)\b|nothing (?:is |was )?(?:found|near\w*|here|in range|within|match\w*)|` +
		`keine \pL+ gefunden|aucun résultat|no se encontr\w+|sin resultados|nessun risultato|geen resultaten)`),
	outage: regexp.MustCompile(`\b(?:timed? ?outs?\b|deadline exceeded|took too long|execution time|too busy|(?:server|service|system|backend) (?:is )?(?:busy|down)|` +
		`overloaded|temporarily unavailable|(?:service|backend|database|search) (?:is )?unavailable\W*$|try (?:again )?later|(?:under|for) maintenance|bad gateway|` +
		`(?:server|internal|database|runtime|backend|upstream|fatal) error|out of memory|memory size|connection (?:refused|reset|failed|lost)|` +
		`(?:not|n't|unable to|failed to) connect|many connections|gone away|sqlstate|mysqli?\b|zeitüberschreitung|délai d'attente|tiempo de espera)|超时|タイムアウト`),
	denied: regexp.MustCompile(`\b(?:denied|forbidden|unauthori[sz]ed|not authori[sz]ed|blocked|banned|captcha|are you (?:a )?(?:robot|human)|` +
		`(?:invalid|expired|missing|bad|no) (?:\w+ )?(?:key|token|nonce|session|credentials)|(?:key|token|nonce|session) (?:is |has )?(?:invalid|expired|missing|required))\b`),
	tooLarge: regexp.MustCompile(sizeNoun + `.{0,40}(?:too (?:large|big|high|wide|great)|exceed|out of range|at most|(?:less|greater|more|larger) than|between \d|<=)|` +
		`too many (?:results|rows|records|matches)|\bmax(?:imum)? (?:\w+ ){1,2}is\b|invalid (?:limit|radius|page size)`),
	tooFast: regexp.MustCompile(`rate ?limit|too many requests|throttl|slow down|per (?:second|minute)`),
	quotaSpent: regexp.MustCompile(`\bquota\b|over (?:query|daily) limit|(?:daily|hourly|weekly|monthly|usage|request|api|call|access) limit|` +
		`(?:requests|calls) (?:per|a) (?:hour|day|month)|(?:out of|no|insufficient) credits|billing|resource exhausted`),
}

var (
	// cutShort is narrower than the wordings, because it casts doubt on records that did come.
	cutShort = regexp.MustCompile(`timed out|time ?out\W*$|time ?out (?:while|after|error|exceeded|reached|occurred|expired)|deadline exceeded|` +
		`(?:partial|incomplete) (?:results?|data|response)|(?:is|are|may be) incomplete`)
	// isPassed tells a limit that has been passed from one that is only stated.
	isPassed    = regexp.MustCompile(`exceed|reached|exhaust|spent|\bover\b|\bhit\b|used up|out of|\bno (?:more|credits|quota)|insufficient|too many|limited|throttl|slow down|enable billing|^\W*(?:quota|\w+ ?limit)\W*$`)
	allWell     = regexp.MustCompile(`\b(?:no|without|0) (?:errors?|failures?|time ?outs?)\b|\berror(?: free|\W+(?:none|0)\b)|\b0 failed`)
	blankError  = regexp.MustCompile(`^(?:|0+|false|no|none|null|ok|success)$`)
	camelBump   = regexp.MustCompile(`([a-z])([A-Z])`)
	wordJoiners = strings.NewReplacer("_", " ", "-", " ", "\n", " ")

	messageName = regexp.MustCompile(`(?:^| )(?:message|msg|remark|warning|notice|note|reason|detail|info|status|error)s?$`)
	verdictName = regexp.MustCompile(`(?:^| )(?:result|state|code|type|text|description|title|response|level)$|^$`)
	errorName   = regexp.MustCompile(`^(?:(?:has|is) )?(?:err(?:or)?|exception|fault)(?: ?(?:message|msg|text|code|description))?$`)
	statusName  = regexp.MustCompile(`^(?:http )?(?:status(?: code)?|code)$`)
	partialName = regexp.MustCompile(`^(?:is )?(?:partial(?: results?)?|timed? ?out|incomplete(?: results?)?)$`)
	// asideName marks what repeats the request, or is the same in every reply, whatever words it holds.
	asideName = regexp.MustCompile(`(?:^| )(?:q|params?|parameters|request|url|href|links?|self|next|labels?|strings|texts|i18n|l10n|translations?|` +
		`templates?|config|settings|options|facets?|filters?|aggregations|address|disclaimer|copyright|attributions?|licen[cs]e|terms|help|docs)$`)
	echoName     = regexp.MustCompile(`^(?:query|search|keywords?|category|name|city)$`)
	failedStatus = regexp.MustCompile(`(?i)err|fail|denied|invalid|limit|quota|unauthori|forbid|unavail|timeout|^[45]\d\d$`)
)

// inWords turns OVER_QUERY_LIMIT and QueryTimedOut into plain lower-case words.
func inWords(text string) string {
	text = camelBump.ReplaceAllString(text[:min(len(text), maxRemarkBytes)], "$1 $2")
	return strings.TrimSpace(strings.ToLower(wordJoiners.Replace(text)))
}

// gatherRemarks adds the plain values under a path, but for those of records.
func (d *document) gatherRemarks(value gjson.Result, path, name string) {
	value, _ = Inner(value)
	holdsRecords := slices.Contains(d.layout.Lists(), path) && d.holdsRecords(value, path)
	switch {
	case holdsRecords, path != "" && path == d.layout.Within, len(d.remarks) >= maxRemarks, strings.Count(path, ".") >= maxRemarkDepth:
	case value.IsObject():
		value.ForEach(func(key, child gjson.Result) bool {
			if key.Str == textKey {
				d.gatherRemarks(child, path, name)
			} else if childName := inWords(key.Str); !asideName.MatchString(childName) {
				d.gatherRemarks(child, d.joinPath(path, key.Str), childName)
			}
			return len(d.remarks) < maxRemarks
		})
	case value.IsArray():
		if !messageName.MatchString(name) {
			return // It is data, such as the records of another kind.
		}
		value.ForEach(func(_, child gjson.Result) bool {
			d.gatherRemarks(child, path, name)
			return len(d.remarks) < maxRemarks
		})
	case !echoName.MatchString(name):
		d.remarks = append(d.remarks, remark{path, name, value})
	}
}

// hasMessage reports whether an object has a message that gives a cause. A status is left out, since a shop may have one.
func hasMessage(object gjson.Result) bool {
	return causeInWords(member(object, "message", "msg", "remark", "reason", "error_message", "errorMessage").Str) != unstated
}

func causeInWords(text string) cause {
	words := allWell.ReplaceAllString(inWords(text), "")
	for c := quotaSpent; c > unstated; c-- {
		if wordings[c].MatchString(words) && (c < tooFast || isPassed.MatchString(words)) {
			return c
		}
	}
	return unstated
}

func causeOfStatus(status int) cause {
	switch {
	case status == http.StatusPaymentRequired:
		return quotaSpent
	case status == http.StatusTooManyRequests:
		return tooFast
	case status == http.StatusUnauthorized, status == http.StatusForbidden:
		return denied
	case status == http.StatusRequestTimeout, status/100 == 5:
		return outage
	}
	return unstated
}

func (r remark) cause() cause {
	words := inWords(r.value.String())
	c := causeInWords(r.value.Str)
	switch {
	case statusName.MatchString(r.name):
		return max(c, causeOfStatus(int(r.value.Int())))
	case errorName.MatchString(r.name) && !blankError.MatchString(allWell.ReplaceAllString(words, "")),
		(r.name == "success" || r.name == "ok") && words == "false":
		return max(c, someError)
	case words == "true" && !partialName.MatchString(r.name):
		return causeOfFlag(r.name)
	case c == someError && !messageName.MatchString(r.name) && !verdictName.MatchString(r.name):
		return unstated // Under another name, so common a word may be anything.
	}
	return c
}

// causeOfFlag reads the name of a value that is true, as in "quotaExceeded". A setting such as "captchaEnabled" is no failure.
func causeOfFlag(name string) cause {
	if !strings.HasSuffix(name, "ed") || strings.HasSuffix(name, "enabled") {
		return unstated
	}
	return causeInWords(name)
}

// weightiest returns the remark that gives the weightiest cause.
func weightiest(remarks []remark) (found remark, heaviest cause) {
	for _, r := range remarks {
		if c := r.cause(); c > heaviest {
			found, heaviest = r, c
		}
	}
	return found, heaviest
}

// signalsFailure knows the usual error envelopes and their words, so that
// even a source file with no rules does not take one for an empty answer.
func (d *document) signalsFailure() bool {
	get := func(path string) gjson.Result { return find(d.data.value, path) }
	for _, path := range []string{"error", "errors", "error_message", "errorMessage"} {
		if isSet(get(path)) {
			return true
		}
	}
	_, c := weightiest(d.remarks)
	status := get("status")
	return c.isFailure() || get("success").Type == gjson.False || get("ok").Type == gjson.False || status.Type == gjson.False ||
		status.Type != gjson.JSON && failedStatus.MatchString(status.String())
}

// partialSign returns the evidence that the service left records out, or "".
func (d *document) partialSign() string {
	for _, r := range d.remarks {
		if partialName.MatchString(r.name) && r.value.String() == "true" {
			return d.res.Quote(r.path) + " is true"
		}
		if messageName.MatchString(r.name) && cutShort.MatchString(allWell.ReplaceAllString(inWords(r.value.Str), "")) {
			return d.res.Quote(r.value.Str)
		}
	}
	return ""
}
