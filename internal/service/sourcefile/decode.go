package sourcefile

import (
	"errors"
	"net/http"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/internal/service/fetch"
	"github.com/nearcount/nearcount/internal/service/reply"
)

// A decoder is a Spec being filled, with the settings that only go into others.
type decoder struct {
	Spec
	params, form []string
	contentType  string
	fullAt       string
	retries      int
	price        price
}

// keys has every key at the top of a source file.
func (d *decoder) keys() map[string]setter {
	return map[string]setter{
		"preset": ignored, // These two are applied to the YAML before it is decoded.
		"vars":   ignored,
		"about":  parsed(&d.About, prose),
		"terms":  parsed(&d.Terms, prose),

		"url":     parsed(&d.URL, parseURL),
		"method":  parsed(&d.Method, oneOf(http.MethodGet, http.MethodPost)),
		"params":  encodePairs(&d.params),
		"headers": d.headers,
		"body":    d.body,
		"form":    encodePairs(&d.form),

		"k":                  parsed(&d.K, integer(1, reply.MaxRecords)),
		"max_k":              parsed(&d.MaxK, integer(1, reply.MaxRecords)),
		"radius":             parsed(&d.Radius, positiveLength),
		"max_radius":         parsed(&d.MaxRadius, positiveLength),
		"tolerance":          parsed(&d.Tolerance, sphere.ParseLength),
		"decimals":           parsed(&d.Decimals, integer(0, 15)),
		"full_at":            parsed(&d.fullAt, anyText),
		"drop_beyond_radius": parsed(&d.DropBeyondRadius, truth),
		"paging":             d.paging,

		"format":     ignored, // It is read first, because it decides what a path is.
		"embedded":   d.embedded,
		"results":    parsed(&d.Layout.Results, d.listPath),
		"total":      d.field(&d.Layout.Total),
		"fields":     d.fields,
		"omits_zero": parsed(&d.Layout.OmitsZero, truth),
		"replies":    oneOrMore(d.rule),

		"rate":          parsed(&d.Fetch.Rate, fetch.ParseRate),
		"concurrency":   parsed(&d.Fetch.Concurrency, integer(1, 256)),
		"timeout":       parsed(&d.Fetch.Timeout, duration),
		"retries":       parsed(&d.retries, integer(0, 100)),
		"max_reply":     parsed(&d.Fetch.MaxBytes, byteSize),
		"daily_quota":   parsed(&d.Fetch.DailyQuota, integer(1, 1e9)),
		"contact":       parsed(&d.Fetch.Contact, prose),
		"published_api": parsed(&d.PublishedAPI, truth),
		"price":         parsed(&d.price, parsePrice),
		"max_age":       parsed(&d.MaxAge, duration),
	}
}

func decode(root *yaml.Node) (*Spec, error) {
	d := &decoder{retries: fetch.DefaultAttempts - 1}
	d.Decimals, d.FullAt, d.Headers, d.Fetch.Rate = Unset, 1, map[string]Template{}, fetch.DefaultRate
	steps := []setter{
		d.startLayout,
		func(n *yaml.Node) error { return section(n, d.keys()) },
		d.finishRequest, d.checkLimits, d.finishFullAt, d.checkPaging, d.checkLayout,
	}
	for _, step := range steps {
		if err := step(root); err != nil {
			return nil, err
		}
	}
	d.Fetch.Attempts = d.retries + 1
	d.Price, d.Currency = d.price.perCall, d.price.currency
	return &d.Spec, nil
}

func positiveLength(text string) (float64, error) {
	metres, err := sphere.ParseLength(text)
	if err == nil && metres == 0 {
		err = errors.New("must be above 0; leave it out for no limit")
	}
	return metres, err
}

func (d *decoder) checkLimits(root *yaml.Node) error {
	switch {
	case d.K == 0:
		return errors.New("`k` is missing: state the most records that the service returns for one query")
	case d.MaxK > 0 && d.K > d.MaxK:
		return errorAt(lookup(root, "k"), "k is %d, but this service returns at most %d (`max_k`)", d.K, d.MaxK)
	case d.MaxRadius > 0 && (d.Radius == 0 || d.Radius > d.MaxRadius):
		return errorAt(lookup(root, "radius"), "this service reaches at most %g km (`max_radius`), and `radius` must be within that", d.MaxRadius/1000)
	case d.Radius > 0 && d.Slack() >= d.Radius:
		return errorAt(lookup(root, "radius"), "`tolerance` and `decimals` leave nothing of the radius, so no answer would prove anything")
	case d.DropBeyondRadius && d.Radius == 0:
		return errorAt(lookup(root, "drop_beyond_radius"), "`drop_beyond_radius` needs a `radius`")
	}
	return nil
}

// finishFullAt reads a number of records, or a percentage of k.
func (d *decoder) finishFullAt(root *yaml.Node) error {
	if d.fullAt == "" {
		return nil
	}
	whole := d.K
	digits, isPercent := strings.CutSuffix(d.fullAt, "%")
	if isPercent {
		whole = 100
	}
	n, err := integer(0, whole)(digits)
	if err != nil {
		return errorAt(lookup(root, "full_at"), "full_at: %w", err)
	}
	d.FullAt = float64(n) / float64(whole)
	return nil
}
