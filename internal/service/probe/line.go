package probe

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/service/fetch"
	"github.com/nearcount/nearcount/internal/service/guess"
	"github.com/nearcount/nearcount/internal/service/remote"
	"github.com/nearcount/nearcount/internal/service/reply"
	"github.com/nearcount/nearcount/internal/service/sourcefile"
	"github.com/nearcount/nearcount/oracle"
)

const (
	// A k that is too large can look like a passing fault, and should not be asked for many times.
	maxAttempts = 6
	// maxTests bounds the odd replies that are tested, at two calls each.
	maxTests = 3
	// maxRuleBody is the longest body that a rule quotes whole.
	maxRuleBody = 200
)

// kerguelen lies in another ocean than pointNemo.
var kerguelen = orb.Point{85, -50}

// A line is the way to one service. It learns how the service says that nothing is near, and what lists its replies have.
type line struct {
	trial   remote.Trial
	service *remote.Service

	// patient is true while an odd reply is left to the usual retries.
	patient bool
	// anchor is a record's place, and listed has the queries that got records, whatever their k.
	anchor orb.Point
	listed map[listedQuery]bool
	// listing is the latest reply that had records, and layouts are the guesses at all of those.
	listing string
	layouts []guess.Layout
	// sawEmpty is true once the reader has taken a reply as empty.
	sawEmpty bool
	tests    int
	// nothing is the reply that comes where no record is near, and rule what calls it empty, or "" if none is safe.
	nothing *oddReply
	rule    string
}

type listedQuery struct {
	oracle.Shape
	radius float64
}

func newLine(keys map[string]string, keyless bool) *line {
	l := &line{listed: map[listedQuery]bool{}}
	l.trial = remote.Trial{Keys: keys, Keyless: keyless, Watch: l.watch}
	return l
}

// use has the line ask by a version of the source file, without the limits that are to be measured.
func (l *line) use(spec *sourcefile.Spec) {
	bare := *spec
	bare.Fetch.Attempts = min(spec.Fetch.Attempts, maxAttempts)
	bare.Sizes, bare.DropBeyondRadius = sourcefile.Sizes{}, false
	if bare.Search == oracle.RadiusSearch {
		bare.Search = ""
	}
	l.service = l.trial.Service(&bare)
}

// An oddReply is one that lists no record, and that the source file gives no meaning.
// It hides the reader's error from fetch, which would ask again.
type oddReply struct {
	res *fetch.Response
	err error
}

func (o *oddReply) Error() string { return o.err.Error() }

var varying = regexp.MustCompile(`[-\w.]*\d[-\w.]*`)

// sameAs reports whether two replies differ in nothing but numbers and ids, such as the point or the time.
func (o *oddReply) sameAs(other *oddReply) bool {
	bare := func(o *oddReply) string { return varying.ReplaceAllString(string(o.res.Text()), "") }
	return other != nil && o.res.Status == other.res.Status && bare(o) == bare(other)
}

// mayMeanNothing are the statuses with which some services say that nothing is near.
var mayMeanNothing = []int{http.StatusOK, http.StatusBadRequest, http.StatusNotFound, http.StatusGone, http.StatusUnprocessableEntity}

func (l *line) watch(res *fetch.Response, err error) error {
	if err == nil {
		l.listing = string(res.Text())
		return nil
	}
	_, unclear := errors.AsType[*reply.Unclear](err)
	// An unclear reply is never left to the service, which would spend calls on a test of its own.
	if !unclear && (l.patient || !slices.Contains(mayMeanNothing, res.Status) || fault.IsInput(err) || fault.IsOutage(err) || errors.Is(err, reply.ErrExpired)) {
		return err
	}
	return &oddReply{res, err}
}

// A tested error is that of a reply which took more calls to judge.
type tested struct {
	error
	calls int
}

func (t tested) Unwrap() error { return t.error }

func callsBehind(err error) int {
	t, _ := errors.AsType[tested](err)
	return t.calls
}

// with returns the service as an oracle for some k and radius. Zero keeps either as it is.
func (l *line) with(k int, radius float64) oracle.Oracle {
	return oracle.Func(l.service.With(k, radius).Limits(), func(ctx context.Context, query oracle.Shape) (oracle.Answer, error) {
		return l.search(ctx, l.service.With(k, radius), query)
	})
}

func (l *line) search(ctx context.Context, service *remote.Service, query oracle.Shape) (oracle.Answer, error) {
	answer, err := l.ask(ctx, service, query)
	odd, isOdd := errors.AsType[*oddReply](err)
	if !isOdd {
		return answer, err
	}
	calls := 1
	// What a query with records gets when k alone is changed is no way to say that nothing is near.
	if !l.listed[listedQuery{query, service.Limits().Radius}] {
		if l.nothing == nil && !l.sawEmpty && l.tests < maxTests && len(l.listed) > 0 {
			l.tests++
			calls += l.test(ctx, service, query, odd)
		}
		if odd.sameAs(l.nothing) {
			return oracle.Answer{Calls: calls}, nil
		}
	}
	if !odd.res.OK() {
		return answer, tested{odd.err, calls}
	}
	l.patient = true
	answer, err = l.ask(ctx, service, query)
	l.patient = false
	if err != nil {
		return answer, tested{err, calls}
	}
	answer.Calls += calls - 1
	return answer, nil
}

func (l *line) ask(ctx context.Context, service *remote.Service, query oracle.Shape) (oracle.Answer, error) {
	listing := l.listing
	answer, err := service.Search(ctx, query)
	if err != nil || len(answer.Records) == 0 {
		l.sawEmpty, l.listing = l.sawEmpty || err == nil, listing
		return answer, err
	}
	l.listed[listedQuery{query, service.Limits().Radius}] = true
	if len(l.listed) == 1 {
		l.anchor = nearestTo(query.Centre, answer.Records).Point
		if service.Limits().RankOnly {
			l.anchor = query.Centre
		}
	}
	if layout, found := guess.From([]byte(l.listing), query.Centre); found {
		l.layouts = append(l.layouts, layout)
	}
	return answer, nil
}

// test finds out whether an odd reply is how the service says that nothing is near, and returns the calls made.
//
// The same request must still get records beside a known one, which rules out a block, a spent quota and a k or a size
// that is too large. It must then get the same reply in mid-ocean, which rules out a passing fault and one of that place.
func (l *line) test(ctx context.Context, service *remote.Service, query oracle.Shape, odd *oddReply) (calls int) {
	control, err := l.ask(ctx, service, movedTo(query, orb.Point{l.anchor.Lon(), l.anchor.Lat() + nudge}))
	if err != nil || len(control.Records) == 0 {
		return 1
	}
	ocean := pointNemo
	if query.Centre == ocean {
		ocean = kerguelen
	}
	_, err = l.ask(ctx, service, movedTo(query, ocean))
	again, _ := errors.AsType[*oddReply](err)
	unclear, _ := errors.AsType[*reply.Unclear](odd.err)
	switch {
	case odd.sameAs(again):
		l.nothing, l.rule = odd, l.safeRule(odd, again)
	case again != nil && unclear != nil && unclear.Plain: // It takes no query so far away, and its words leave no doubt.
		l.nothing, l.rule = odd, l.safeRule(odd, nil)
	}
	return 2
}

func movedTo(query oracle.Shape, at orb.Point) oracle.Shape {
	if query.Form == oracle.Box {
		return boxAround(at, spanOf(query))
	}
	return oracle.PointAt(at)
}

// restOfNotice matches whole plain words.
const restOfNotice = `(?:[A-Za-z ]{0,60}\b)?`

var (
	ruleText  = regexp.MustCompile(`contains: ("(?:[^"\\]|\\.)*")`)
	pageTitle = regexp.MustCompile(`(?i)<title>[^<]{1,80}</title>`)
)

// safeRule returns the narrowest rule for a reply, or "" if an error could meet it too. again, if not nil, came from another point.
func (l *line) safeRule(odd, again *oddReply) string {
	unclear, ok := errors.AsType[*reply.Unclear](odd.err)
	if !ok {
		return "" // It reads as a failure.
	}
	status := ""
	if !odd.res.OK() {
		status = fmt.Sprintf("status: %d, ", odd.res.Status)
	}
	// Quoting hides keys, and a body that it changes would not match.
	body := strings.Join(strings.Fields(string(odd.res.Text())), " ")
	isStable := again != nil && slices.Equal(odd.res.Body, again.res.Body)
	if isStable && len(body) <= maxRuleBody && odd.res.Quote(body) == body {
		return fmt.Sprintf("{%sbody: '%s', means: empty}", status, strings.ReplaceAll(body, "'", "''"))
	}
	if m := ruleText.FindStringSubmatch(unclear.Rule); m != nil {
		// The whole notice is narrower than its key words, as far as it has no number that may change.
		phrase, _ := strconv.Unquote(m[1])
		notice := regexp.MustCompile(regexp.QuoteMeta(phrase) + restOfNotice).FindString(string(odd.res.Text()))
		if notice = strings.TrimSpace(notice); notice != "" && odd.res.Quote(notice) == notice {
			phrase = notice
		}
		// A page may always carry its notice, hidden, and so would its page for an error.
		if strings.Contains(l.listing, phrase) {
			return ""
		}
		return strings.Replace(unclear.Rule, m[1], strconv.Quote(phrase), 1)
	}
	if unclear.Rule == "{"+status+"means: empty}" {
		if title := odd.res.Quote(pageTitle.FindString(body)); title != "" {
			return fmt.Sprintf("{%scontains: %q, means: empty}", status, title)
		}
		return ""
	}
	return unclear.Rule
}

// refused tells an objection to one request from a reason to send no more.
func refused(err error) bool {
	if status, ok := errors.AsType[*fetch.StatusError](err); ok {
		return !slices.Contains([]int{http.StatusUnauthorized, http.StatusPaymentRequired, http.StatusForbidden, http.StatusTooManyRequests}, status.Status)
	}
	return !fault.IsInput(err) && !errors.Is(err, fetch.ErrQuota) && !errors.Is(err, fetch.ErrRobots)
}
