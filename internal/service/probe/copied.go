package probe

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/internal/service/curl"
	"github.com/nearcount/nearcount/internal/service/draft"
	"github.com/nearcount/nearcount/internal/service/fetch"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/internal/text/yamlnode"
	"github.com/nearcount/nearcount/oracle"
)

// borrowedKeys are what a preset knows of its service and a probe cannot measure.
var borrowedKeys = []string{"terms", "max_age", "price", "concurrency", "tolerance", "full_at", "omits_zero", "merge_repeats"}

// statusPageExpired is how Laravel refuses a token. A session is renewed unasked only after 401 and 403.
const statusPageExpired = 419

// A copyJob is the probe of a copied request.
type copyJob struct {
	*job
	*draft.Copy
	plan Plan
	// reading and choices gave the draft that is being tried.
	reading draft.Reading
	choices draft.Choices
	draft   draft.Draft
	// session is the setting that takes the request's tokens from the site's page, once that has been read.
	session  *yaml.Node
	pageRead bool
	// expiry, if not nil, is the rule for a status with which the service refuses a stale token.
	expiry *yaml.Node
}

// Curl probes the service that a browser's "Copy as cURL" asks. The report's lines are a whole source file.
func Curl(ctx context.Context, command string, plan Plan) (*Report, error) {
	request, err := curl.Parse(command)
	if err != nil {
		return nil, err
	}
	copied, err := draft.Read(request, plan.Area)
	if err != nil {
		return nil, err
	}
	c := &copyJob{job: newJob(plan, newSettings(nil), newLine(copied.Secrets(), !copied.HasIssuedKey())), Copy: copied, plan: plan}
	if len(copied.Readings) == 0 {
		return nil, c.noCoordinates()
	}
	first, err := c.replay(ctx)
	if err != nil {
		return nil, err
	}
	if first, err = c.settleReading(ctx, first); err != nil {
		return nil, err
	}
	c.explain()
	report, err := c.runGuessed(ctx, first)
	if err != nil {
		return nil, err
	}
	report.Lines = append(c.comments(), report.Lines...)
	return report, nil
}

// redraft makes the settings from the present reading and choices.
func (c *copyJob) redraft() {
	d, s := c.Draft(c.reading, c.choices), newSettings(nil)
	c.draft, c.settings = d, s
	s.set("url", quoted(d.URL))
	if d.Method != "" {
		s.set("method", scalar(d.Method))
	}
	if len(d.Headers) > 0 {
		headers := &yaml.Node{Kind: yaml.MappingNode}
		for _, name := range slices.Sorted(maps.Keys(d.Headers)) {
			headers.Content = append(headers.Content, &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: name}, quoted(d.Headers[name]))
		}
		s.set("headers", headers)
	}
	if d.Body != "" {
		s.set("body", quoted(d.Body))
	}
	if c.choices.Tokens == draft.FreshTokens {
		s.set("session", c.session)
		if c.expiry != nil {
			s.addRule(c.expiry)
		}
	}
	if d.K > 0 {
		s.assume("k", fmt.Sprint(d.K))
	}
	s.assume("k", draftK)
	if d.Radius > 0 {
		s.assume("radius", numberText(d.Radius)+d.Unit)
	}
	if c.reading.Query.Form == oracle.Box {
		s.assume("search", "box")
		c.span = spanOf(c.reading.Query)
	}
	if c.plan.Rate != "" {
		s.set("rate", scalar(c.plan.Rate))
	}
	c.borrow(presetSettings(c.Preset.Name))
}

// borrow takes a preset's terms and its rules for failures. Its request is not taken, since that would change what is counted.
func (c *copyJob) borrow(preset *yaml.Node) {
	keys := borrowedKeys
	if yamlnode.Lookup(preset, "url") != nil {
		keys = append([]string{"published_api"}, keys...) // Of a service that anyone can run, only its owner can say so.
	}
	for _, key := range keys {
		if value := yamlnode.Lookup(preset, key); value != nil {
			c.settings.set(key, value)
		}
	}
	if rules := yamlnode.Lookup(preset, "replies"); rules != nil {
		for _, rule := range rules.Content {
			if yamlnode.Lookup(rule, "means").Value != "empty" {
				c.settings.addRule(rule)
			}
		}
	}
}

// send sends the copied query by the present draft.
func (c *copyJob) send(ctx context.Context) (*sample, error) {
	c.redraft()
	if err := c.useLayout(anyLayout); err != nil {
		return nil, fmt.Errorf("no source file can hold this request: %w", yamlnode.WithoutLine(err))
	}
	return c.sample(ctx, c.reading.Query, 0)
}

// replay sends the request with as little as it can of what belongs to one visit: first without its cookies,
// nonces and address, then with those that the site's page hands out, and last as it was copied.
func (c *copyJob) replay(ctx context.Context) (*sample, error) {
	c.reading = c.Readings[slices.IndexFunc(c.Readings, func(r draft.Reading) bool { return !r.OmitsBox })]
	var failure error
	var listless *sample // the last reply that was no failure, but listed nothing
	for _, choices := range c.choicesToTry() {
		if choices.Tokens == draft.FreshTokens && c.session == nil && !c.findSession(ctx) || choices.PlaceText && isDenial(failure) {
			continue
		}
		c.choices = choices
		s, err := c.send(ctx)
		failure = err
		if status, ok := errors.AsType[*fetch.StatusError](err); ok && status.Status == statusPageExpired {
			c.expiry, _ = parseNode(fmt.Sprintf("{status: %d, means: expired}", statusPageExpired)) // It is constant.
		}
		switch {
		case err == nil && s.found:
			return s, nil
		case err == nil:
			listless = s
		case ctx.Err() != nil || errors.Is(err, fetch.ErrRobots) || errors.Is(err, fetch.ErrQuota):
			return nil, err
		case !isAnswer(err) && choices.Tokens != draft.FreshTokens:
			return nil, err
		}
	}
	if failure == nil && len(c.Tokens()) == 0 {
		c.choices = draft.Choices{} // The search that was copied may have found nothing.
		c.redraft()
		return listless, c.useLayout(anyLayout)
	}
	if failure == nil {
		failure = fmt.Errorf("the reply lists no records; it began %q", listless.excerpt())
	}
	return nil, c.explainFailure(failure)
}

func (c *copyJob) choicesToTry() (all []draft.Choices) {
	for _, tokens := range []draft.Tokens{draft.NoTokens, draft.FreshTokens, draft.CopiedTokens} {
		if tokens != draft.NoTokens && len(c.Tokens()) == 0 {
			break
		}
		all = append(all, draft.Choices{Tokens: tokens})
		if len(c.PlaceTexts()) > 0 {
			all = append(all, draft.Choices{Tokens: tokens, PlaceText: true})
		}
	}
	return all
}

// isAnswer reports whether an error is the service's verdict on a request, and not a call to stop or to wait.
func isAnswer(err error) bool {
	status, ok := errors.AsType[*fetch.StatusError](err)
	return ok && status.Status != http.StatusTooManyRequests && status.Status != http.StatusPaymentRequired
}

func isDenial(err error) bool {
	status, ok := errors.AsType[*fetch.StatusError](err)
	return ok && (status.Status == http.StatusUnauthorized || status.Status == http.StatusForbidden)
}

// settleReading takes the order of axes that puts the query among its records, and a point over a box if that gets the nearest.
func (c *copyJob) settleReading(ctx context.Context, first *sample) (*sample, error) {
	if !first.Located {
		return first, nil
	}
	best := first
	for _, reading := range c.Readings {
		// Every order sends the same request, so one reply serves for all.
		if other := first.readAt(reading.Query); !reading.OmitsBox && other.Located && other.distance() < best.distance()/2 {
			best, c.reading = other, reading
		}
	}
	// A number that is not surely k is one only if that many records came.
	c.choices.FixedK = c.draft.DoubtfulK && best.List.Rows != c.draft.K

	box := c.reading
	if i := slices.IndexFunc(c.Readings, func(r draft.Reading) bool { return r.OmitsBox && box.Query.Contains(r.Query.Centre) }); i >= 0 {
		c.reading = c.Readings[i]
		s, err := c.send(ctx)
		if err == nil && s.isNearestFirst() {
			return s, nil
		}
		if err != nil && !refused(err) {
			return nil, err
		}
		c.reading = box
	}
	c.redraft()
	return best, c.useLayout(anyLayout)
}

// distance returns how far the nearest of a sample's records lies from its query.
func (s *sample) distance() float64 { return slices.Min(s.distances()) }

func (s *sample) distances() (metres []float64) {
	for _, p := range s.List.Places {
		metres = append(metres, sphere.Distance(s.query.Centre, p))
	}
	return metres
}

func (s *sample) isNearestFirst() bool {
	const enough = 5 // Fewer may be in order by chance.
	metres := s.distances()
	for i := 1; i < len(metres); i++ {
		if metres[i] < metres[i-1]*(1-modelError)-roundingError {
			return false
		}
	}
	return len(metres) >= enough
}

// explain notes what became of the request.
func (c *copyJob) explain() {
	note := func(format string, args ...any) { c.notes = append(c.notes, fmt.Sprintf(format, args...)) }
	if c.Preset.Name != "" {
		c.offer(c.Preset.Name)
	}
	c.notes = append(c.notes, c.Notes...)
	if names := field.List(c.PlaceTexts()); c.choices.PlaceText {
		note("The service needs %s, which stays as it was copied. If that decides the place, the count is of that place alone.", names)
	} else if len(c.PlaceTexts()) > 0 {
		note("%s was left out, so that the coordinates alone decide the place.", names)
	}
	if c.reading.OmitsBox {
		note("The box was left out: without it the service sends the nearest records, which takes fewer calls.")
	}
	switch {
	case c.choices.Tokens == draft.FreshTokens:
		note("The service needs a cookie or a token, which `session` takes from %s.", c.Page)
	case c.choices.Tokens == draft.CopiedTokens:
		note("The service needs a cookie or a token, and %s handed out none that works. The copied one will expire. "+
			"If some page of the site gives one to every visitor, use these lines in its place: %s", c.Page, c.sessionAdvice())
	case len(c.Tokens()) > 0:
		note("The cookies and tokens were left out, since the service answers without them.")
	}
	for _, key := range c.draft.Keys {
		note("Run export %s='...' before you use the file. In the copied command, the key is %s.", key.Variable, key.Where)
	}
}

// comments returns the lines that head the file.
func (c *copyJob) comments() (lines []string) {
	if c.Preset.Name != "" {
		lines = append(lines, "# See also the preset: nearcount sources "+c.Preset.Name)
	}
	for _, key := range c.draft.Keys {
		lines = append(lines, fmt.Sprintf("# Set %s in the environment, to %s.", key.Variable, key.Where))
	}
	return lines
}

func (c *copyJob) explainFailure(err error) error {
	advice := "Check that the request's reply lists places in the browser, and copy it again."
	if isDenial(err) {
		advice = "The request was sent as nearcount's own, without the browser's User-Agent, Referer and Origin. " +
			"If the site takes only browsers, ask its owner for access."
	}
	if len(c.Tokens()) > 0 {
		advice = fmt.Sprintf("The request has a cookie or a token, which may have expired, and %s handed out none that works. "+
			"If another page gives one to every visitor, write these lines in a file, correct `session`, and probe that with --source:\n\n%s\n\n%s",
			c.Page, strings.Join(c.linesWithSession(), "\n"), advice)
	}
	return fmt.Errorf("%w\n%s", err, advice)
}

// noCoordinates says what a request that gives its place in words needs.
func (c *copyJob) noCoordinates() error {
	if len(c.PlaceTexts()) == 0 {
		return fault.Inputf("the request holds no latitude and longitude, no box, and no postcode or town. " +
			"Copy the one that the page sends when you search or move its map. If one reply lists every place, save that and give it as --source")
	}
	c.redraft()
	return fault.Inputf("the request gives its place only as text, in %s, so a probe cannot aim its queries. "+
		"Look for one with coordinates, as \"use my location\" often sends. Otherwise the source file needs these lines, "+
		"with `k`, any `radius`, `results` and `fields`:\n\n%s\ngazetteer: towns\n\nIn place of `towns`, name a table of postcodes with the columns place, lat and lon",
		field.Quote(c.PlaceTexts()[0]), strings.Join(c.requestLines(), "\n"))
}
