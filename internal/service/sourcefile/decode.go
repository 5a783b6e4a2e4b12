package sourcefile

import (
	"errors"
	"net/http"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/internal/service/fetch"
	"github.com/nearcount/nearcount/internal/service/reply"
	"github.com/nearcount/nearcount/internal/text/yamlnode"
)

// A decoder is a Spec being filled, with the settings that only go into others.
type decoder struct {
	Spec
	textSearch
	params, form []string
	contentType  string
	fullAt       string
	retries      int
	price        price
}

// keys has every key at the top of a source file.
func (d *decoder) keys() map[string]yamlnode.Setter {
	return map[string]yamlnode.Setter{
		"preset": yamlnode.Ignored, // These two are applied to the YAML before it is decoded.
		"vars":   yamlnode.Ignored,
		"about":  yamlnode.Parsed(&d.About, prose),
		"terms":  yamlnode.Parsed(&d.Terms, prose),

		"url":     yamlnode.Parsed(&d.URL, parseURL),
		"method":  yamlnode.Parsed(&d.Method, yamlnode.OneOf(http.MethodGet, http.MethodPost)),
		"params":  encodePairs(&d.params),
		"headers": d.headers,
		"body":    d.body,
		"form":    encodePairs(&d.form),
		"session": d.session,

		"search":      yamlnode.Parsed(&d.Search, parseSearch),
		"min_radius":  yamlnode.Parsed(&d.MinRadius, positiveLength),
		"radius_step": yamlnode.Parsed(&d.RadiusStep, parseStep),
		"radii":       yamlnode.Appended(&d.Radii, positiveLength),
		"min_span":    yamlnode.Parsed(&d.MinSpan, parseSpan),
		"max_span":    yamlnode.Parsed(&d.MaxSpan, parseSpan),

		"gazetteer":   yamlnode.Parsed(&d.gazetteer, yamlnode.Text),
		"place_error": yamlnode.Parsed(&d.placeError, positiveLength),

		"k":                  yamlnode.Parsed(&d.K, yamlnode.Integer(1, reply.MaxRecords)),
		"max_k":              yamlnode.Parsed(&d.MaxK, yamlnode.Integer(1, reply.MaxRecords)),
		"radius":             yamlnode.Parsed(&d.Radius, positiveLength),
		"max_radius":         yamlnode.Parsed(&d.MaxRadius, positiveLength),
		"tolerance":          yamlnode.Parsed(&d.Tolerance, sphere.ParseLength),
		"decimals":           yamlnode.Parsed(&d.Decimals, yamlnode.Integer(0, 15)),
		"full_at":            yamlnode.Parsed(&d.fullAt, yamlnode.Text),
		"drop_beyond_radius": yamlnode.Parsed(&d.DropBeyondRadius, yamlnode.Truth),
		"drop_outside":       yamlnode.Parsed(&d.DropBeyondRadius, yamlnode.Truth),
		"paging":             d.paging,

		"format":        yamlnode.Ignored, // It is read first, because it decides what a path is.
		"within":        yamlnode.Parsed(&d.Layout.Within, jsonPath),
		"embedded":      d.embedded,
		"results":       d.results,
		"total":         d.replyField(&d.Layout.Total),
		"more":          d.replyField(&d.Layout.More),
		"fields":        d.fields,
		"omits_zero":    yamlnode.Parsed(&d.Layout.OmitsZero, yamlnode.Truth),
		"merge_repeats": yamlnode.Parsed(&d.MergeRepeats, yamlnode.Truth),
		"replies":       yamlnode.OneOrMore(d.rule),

		"rate":          yamlnode.Parsed(&d.Fetch.Rate, fetch.ParseRate),
		"concurrency":   yamlnode.Parsed(&d.Fetch.Concurrency, yamlnode.Integer(1, 256)),
		"timeout":       yamlnode.Parsed(&d.Fetch.Timeout, duration),
		"retries":       yamlnode.Parsed(&d.retries, yamlnode.Integer(0, 100)),
		"max_reply":     yamlnode.Parsed(&d.Fetch.MaxBytes, byteSize),
		"daily_quota":   yamlnode.Parsed(&d.Fetch.DailyQuota, yamlnode.Integer(1, 1e9)),
		"contact":       yamlnode.Parsed(&d.Fetch.Contact, prose),
		"published_api": yamlnode.Parsed(&d.PublishedAPI, yamlnode.Truth),
		"price":         yamlnode.Parsed(&d.price, parsePrice),
		"max_age":       yamlnode.Parsed(&d.MaxAge, duration),
		"keep_replies":  yamlnode.Parsed(&d.KeepReplies, yamlnode.Truth),
	}
}

func decode(root *yaml.Node, folder string) (*Spec, error) {
	d := &decoder{textSearch: textSearch{folder: folder}, retries: fetch.DefaultAttempts - 1}
	d.Decimals, d.FullAt, d.Headers, d.Fetch.Rate = Unset, 1, map[string]Template{}, fetch.DefaultRate
	steps := []yamlnode.Setter{
		shieldSelections, markTaken,
		d.startLayout,
		func(n *yaml.Node) error { return yamlnode.Section(n, d.keys()) },
		d.finishRequest, d.checkRequestShape, d.checkSession,
		d.checkK, d.finishFullAt, d.checkPaging, d.checkLayout, d.finishSearch, d.checkRadius, d.loadGazetteer,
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
		err = errors.New("must be above 0: state the service's own limit, and leave it out only if there is none")
	}
	return metres, err
}

func (d *decoder) checkK(root *yaml.Node) error {
	switch {
	case d.K == 0:
		return errors.New("`k` is missing: state the most records that the service returns for one query")
	case d.MaxK > 0 && d.K > d.MaxK:
		return yamlnode.Errorf(yamlnode.Lookup(root, "k"), "k is %d, but this service returns at most %d (`max_k`)", d.K, d.MaxK)
	}
	return nil
}

func (d *decoder) checkRadius(root *yaml.Node) error {
	switch {
	case d.MaxRadius > 0 && (d.Radius == 0 || d.Radius > d.MaxRadius):
		return yamlnode.Errorf(yamlnode.Lookup(root, "radius"), "this service reaches at most %g km (`max_radius`), and `radius` must be within that", d.MaxRadius/1000)
	case d.Radius > 0 && d.Slack() >= d.Radius:
		return yamlnode.Errorf(yamlnode.Lookup(root, "radius"), "`tolerance` and `decimals` leave nothing of the radius, so no answer would prove anything")
	case d.DropBeyondRadius && d.Radius == 0 && d.IsNearest():
		return yamlnode.Errorf(yamlnode.Lookup(root, "drop_beyond_radius"), "`drop_beyond_radius` needs a `radius`")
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
	n, err := yamlnode.Integer(0, whole)(digits)
	if err != nil {
		return yamlnode.Errorf(yamlnode.Lookup(root, "full_at"), "full_at: %w", err)
	}
	d.FullAt = float64(n) / float64(whole)
	return nil
}
