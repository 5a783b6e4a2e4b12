package draft

import (
	"regexp"
	"slices"
	"strings"
)

var wordInName = regexp.MustCompile(`[A-Z]?[a-z]+|[A-Z]+|\d+`)

// words splits a name such as "bounds[northEast]" into lower-case words, with spaces between.
func words(name string) string {
	return strings.ToLower(strings.Join(wordInName.FindAllString(name, -1), " "))
}

// squashed returns a name's words with nothing between them, so that pageSize and page_size are one.
func squashed(name string) string { return strings.ReplaceAll(words(name), " ", "") }

// An axis is also the index of that coordinate in a point.
type axis int

const (
	lonAxis axis = iota
	latAxis
	noAxis
)

// These match the words of a name.
var (
	axisNames = [2]*regexp.Regexp{
		regexp.MustCompile(`\b(` + axisPrefix + `(lon|lng|long|longitude)|(min|max)x|(lon|lng|x)(min|max))\b|longitude|\b(x|west|east|left|right)$|^(w|e|x \d|x m..|lo)$`),
		regexp.MustCompile(`\b(` + axisPrefix + `(lat|latitude)|(min|max)y|(lat|y)(min|max))\b|latitude|\b(y|south|north|bottom|top)$|^(s|n|y \d|y m..|la)$`),
	}
	// doubtfulAxis is a name that means something else as often: n and top may count the results, and w may be a width.
	doubtfulAxis = regexp.MustCompile(`^[wesn]$|\b([xy]|left|right|bottom|top)$`)
	cornerName   = regexp.MustCompile(`\b(ne|sw|nw|se|min|max)(lat|lng|lon|long|x|y)?\b|(lat|lng|lon|x|y)(min|max| \d)\b|north|south|east|west|` +
		`\b([wesn]|left|right|top|bottom|low|high|lower|upper)\b|` + boxNames)
	boxName   = regexp.MustCompile(boxNames)
	pointName = regexp.MustCompile(`lat ?(lon|lng)|(lon|lng) ?lat|coord|point|cent(er|re)|circle|origin|position|location|\b(ll|at|near|geo\w*|loc|pos)\b|` + boxNames)
	lonFirst  = regexp.MustCompile(`(lon|lng|long) ?lat|coordinates|bbox|envelope|extent|geometry`)
)

const (
	axisPrefix = `(ne|sw|nw|se|min|max|center|centre|user|my|geo|gps|orig|origin|start|from|cur|current|search|map)?`
	boxNames   = `box|bound|viewport|extent|envelope|rect|corner|polygon`
)

func axisOf(name string) axis {
	isLon, isLat := axisNames[lonAxis].MatchString(words(name)), axisNames[latAxis].MatchString(words(name))
	switch {
	case isLon == isLat || cornerPair.MatchString(squashed(name)):
		return noAxis
	case isLat:
		return latAxis
	}
	return lonAxis
}

// These match a squashed name.
var (
	cornerPair = regexp.MustCompile(`((north|south)(east|west)|(top|bottom|upper|lower)(left|right))$`)

	sureK     = regexp.MustCompile(`(^(gs|results?|page|search|stores?|locations?|max|query)?limit|perpage|pagesize|max(imum)?(number)?(of)?(results?|rows|matches|items|records|stores|locations|hits|count)|(result|record|store)s?count|num(ber)?(of)?(results|stores|locations))$`)
	possibleK = regexp.MustCompile(`^(k|n|nb|num|number|count|size|rows|top|first|take|max|results|length|amount|quantity)$|limit$`)

	sureRadius     = regexp.MustCompile(`(radius|distance|umkreis|rayon)(in)?(km|kms|kilomet(er|re)s|mi|miles|m|met(er|re)s)?$`)
	possibleRadius = regexp.MustCompile(`^(r|d|rad|(max)?dist|range|within|proximity|km|miles|met(er|re)s)$`)
	leastName      = regexp.MustCompile(`^min`)
	unitName       = regexp.MustCompile(`(unit|units|uom|measure|measurement)$`)

	offsetName = regexp.MustCompile(`^(offset|resultoffset|skip|startindex|from|start)$`)
	pageName   = regexp.MustCompile(`^(page|paged|pagenum(ber)?|pageno|pageindex|currentpage)$`)

	placeName = regexp.MustCompile(`(address|addressline|zip|zipcode|postcode|postalcode|postal|plz|location|locationname|city|town)$|^(addr|near|place|where|ort)$`)
	queryName = regexp.MustCompile(`^(q|s|query|search|term|text|searchterm|searchtext|keyword)$`)
	postcode  = regexp.MustCompile(`^(\d{4,6}(-\d{3,4})?|(?i:[a-z]{1,2}\d[a-z\d]? ?\d[a-z][a-z\d]|\d{4} ?[a-z]{2}))$`)

	alwaysNoise = regexp.MustCompile(`^(cachebust(er)?|nocache|utm(source|medium|campaign|term|content)|gclid|fbclid)$`)
	clockName   = regexp.MustCompile(`^(|t|ts|time|timestamp|cb|dc|r|rnd|rand|random|cache|bust|now|v)$`)
	// clockValue is seconds or milliseconds since 1970, or what Math.random gives.
	clockValue = regexp.MustCompile(`^(1\d{9}|1\d{12}|0\.\d{10,})$`)
)

// isNoise reports whether a parameter only defeats a cache or tracks the visitor.
func isNoise(p *part) bool {
	name := squashed(p.name)
	return p.optional && (p.name == "_" || alwaysNoise.MatchString(name) || clockName.MatchString(name) && clockValue.MatchString(p.text))
}

// unitIn returns the unit of length that some text names, or "".
func unitIn(text string) string {
	for unit, names := range map[string]string{
		"km": "km kms kilometer kilometers kilometre kilometres metric",
		"mi": "mi mile miles imperial",
		"m":  "m meter meters metre metres",
	} {
		if all := strings.Fields(words(text)); len(all) > 0 && slices.Contains(strings.Fields(names), all[len(all)-1]) {
			return unit
		}
	}
	return ""
}
