package remote

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/nearcount/nearcount/internal/service/fetch"
	"github.com/nearcount/nearcount/internal/service/reply"
	"github.com/nearcount/nearcount/internal/service/sourcefile"
	"github.com/nearcount/nearcount/oracle"
)

// partialAttempts is how often a page is asked for before a partial one is accepted.
const partialAttempts = 5

var (
	linkValue = regexp.MustCompile(`<([^>]*)>((?:"[^"]*"|[^,<"])*)`)
	linkRel   = regexp.MustCompile(`(?i);\s*rel\s*=\s*(?:"([^"]*)"|([^\s;]+))`)
)

// A listing is the pages of one answer.
type listing struct {
	pages   []reply.Page
	retries int
	// more is true if the service has matches that were not fetched.
	more bool
}

func (s *Service) list(ctx context.Context, sent oracle.Shape) (listing, error) {
	var l listing
	turn, paging := s.client.NextTurn(), s.spec.Paging
	c := cursor{size: s.spec.PageSize()}
	for {
		request, err := s.request(sent, c)
		if err != nil {
			return l, err
		}
		request.Turn = turn
		page, res, err := s.fetchPage(ctx, request, c)
		if err != nil {
			return l, err
		}
		s.record(res, page, c)
		l.pages, l.retries = append(l.pages, page), l.retries+res.Retries

		c.page, c.offset, c.next = c.page+1, c.offset+len(page.Entries), page.Next
		if paging.By == sourcefile.ByLink && s.spec.Layout.Next.Path == "" {
			c.next = nextLink(res.Header.Values("Link"))
		}
		l.more = c.next != ""
		if paging.By == sourcefile.ByOffset || paging.By == sourcefile.ByPage {
			l.more = len(page.Entries) >= c.size
		}
		hasNextPage := l.more || page.More && len(page.Entries) > 0 && paging.By == sourcefile.ByOffset
		l.more = l.more || page.More
		if !hasNextPage || page.Partial != "" || c.page == s.spec.Pages() || c.offset >= s.spec.K || s.pagingIsFutile(sent, page) {
			return l, nil
		}
		switch paging.By {
		case sourcefile.ByOffset:
			c.size = min(c.size, s.spec.K-c.offset) // Some services refuse a request that reaches past their depth.
		case sourcefile.ByLink:
			if c.next, err = resolveLink(res, c.next); err != nil {
				return l, err
			}
		}
		if err := fetch.Sleep(ctx, paging.Wait); err != nil {
			return l, err
		}
	}
}

// pagingIsFutile reports whether the stated total shows that a disc or a box
// will come back full, so that the calls are better spent on smaller ones. A false
// total can only cost a proof. Where no smaller query would show more, paging goes on.
func (s *Service) pagingIsFutile(sent oracle.Shape, page reply.Page) bool {
	if sent.Form == oracle.Point || !s.isFull(page.Total) || s.isSmallest(sent) {
		return false
	}
	isPile := !slices.ContainsFunc(page.Entries, func(e reply.Entry) bool { return !slices.Equal(e.Places, page.Entries[0].Places) })
	return !isPile
}

func (s *Service) fetchPage(ctx context.Context, request fetch.Request, c cursor) (reply.Page, *fetch.Response, error) {
	if s.tape != nil && s.tape.playing {
		return s.play(request, c)
	}
	var page reply.Page
	patience := min(partialAttempts, s.spec.Fetch.Attempts)
	request.Judge = func(res *fetch.Response) (err error) {
		page, err = s.reader.Read(res, c.size, c.page > 0)
		if rejection, ok := reply.Rejection(err); ok && s.spec.Gazetteer != nil && c.page == 0 {
			page, err = rejection, nil
		}
		if patience--; err == nil && page.Partial != "" && patience > 0 {
			return fetch.Retry(errors.New(page.Partial))
		}
		return s.trial.watch(res, err)
	}
	res, err := s.do(ctx, request)
	if err == nil && len(page.Entries) > 0 && c.page == 0 {
		s.witness.note(request)
	}
	return page, res, s.clarify(ctx, request, err)
}

// nextLink returns the target with rel="next" in Link headers (RFC 8288), or "".
func nextLink(headers []string) string {
	for _, link := range linkValue.FindAllStringSubmatch(strings.Join(headers, ","), -1) {
		if rel := linkRel.FindStringSubmatch(link[2]); rel != nil && slices.Contains(strings.Fields(strings.ToLower(rel[1]+rel[2])), "next") {
			return link[1]
		}
	}
	return ""
}

// resolveLink refuses a next page on another host, because the request's headers would go with it.
func resolveLink(res *fetch.Response, link string) (string, error) {
	to, err := res.URL.Parse(link)
	if err != nil || !fetch.SameHost(res.Asked, to) {
		return "", fmt.Errorf("%s gives its next page as %q, which is not on the same host", res.Asked.Host, res.Quote(link))
	}
	return to.String(), nil
}
