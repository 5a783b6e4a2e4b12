package remote

import (
	"bytes"
	"compress/flate"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"strings"
	"sync"

	"github.com/nearcount/nearcount/internal/service/fetch"
	"github.com/nearcount/nearcount/internal/service/reply"
)

// largestFrame is the most bytes kept of a reply without `keep_replies`. It is room for
// flags and messages, and not for data that the source file does not map.
const largestFrame = 2 << 10

// keptHeaders are those that reading depends on. The others may hold cookies.
var keptHeaders = []string{"Content-Type", "Link"}

var errNotOnTape = errors.New("the page was not kept")

// A tape is what is kept of the replies to one query. Its JSON, deflated, is part of the cache's format.
type tape struct {
	Pages []keptPage `json:"pages"`
	// playing makes a Service take its pages from the tape. Otherwise it adds them.
	playing bool
}

// A keptPage has no keys in it.
type keptPage struct {
	// Offset and Size say which records were asked for.
	Offset int `json:"offset,omitzero"`
	Size   int `json:"size"`

	Status int         `json:"status"`
	Header http.Header `json:"header,omitempty"`
	// Body is UTF-8.
	Body string `json:"body"`
	// Blanked is the number of records that stand as {} in Body, which is then only the reply's frame.
	Blanked int  `json:"blanked,omitzero"`
	Partial bool `json:"partial,omitzero"`
	More    bool `json:"more,omitzero"`
	// Lost is true if not even the frame could be kept.
	Lost bool `json:"lost,omitzero"`
}

// record adds a page to the tape, if there is one.
func (s *Service) record(res *fetch.Response, page reply.Page, c cursor) {
	if s.tape == nil || s.tape.playing {
		return
	}
	kept := keptPage{Offset: c.offset, Size: c.size, Status: res.Status, Header: http.Header{}, Partial: page.Partial != "", More: page.More}
	body, whole := string(res.Text()), true
	if !s.spec.KeepReplies {
		body, whole = frame(body, page.Entries)
		kept.Blanked = len(page.Entries)
	}
	// A key too short to mask in data would stay in it.
	kept.Body = s.secrets.HideInData(body)
	if !whole || s.secrets.Hide(body) != kept.Body {
		kept = keptPage{Lost: true}
	}
	for _, name := range keptHeaders {
		for _, value := range res.Header.Values(name) {
			if !kept.Lost {
				kept.Header.Add(name, s.secrets.Hide(value))
			}
		}
	}
	s.tape.Pages = append(s.tape.Pages, kept)
}

// frame returns a reply with each record blanked. It fails if a record is not
// there as it was read, as in HTML, or if too much is left.
func frame(body string, entries []reply.Entry) (string, bool) {
	var left strings.Builder
	for _, entry := range entries {
		source := entry.Source()
		before, after, found := strings.Cut(body, source)
		if !found || !json.Valid([]byte(source)) {
			return "", false
		}
		left.WriteString(before + "{}")
		body = after
	}
	if left.Len()+len(body) > largestFrame+len("{},")*len(entries) {
		return "", false
	}
	return left.String() + body, true
}

// isWhole reports whether every reply is on the tape as it came.
func (t *tape) isWhole() bool {
	for _, page := range t.Pages {
		if page.Lost || page.Blanked > 0 {
			return false
		}
	}
	return len(t.Pages) > 0
}

// play reads a page from the tape, in place of fetching it.
func (s *Service) play(request fetch.Request, c cursor) (reply.Page, *fetch.Response, error) {
	if c.page >= len(s.tape.Pages) {
		return reply.Page{}, nil, errNotOnTape
	}
	kept := s.tape.Pages[c.page]
	address, err := url.Parse(request.URL)
	if err != nil || kept.Offset != c.offset || s.spec.Paging.By != "" && kept.Size != c.size {
		return reply.Page{}, nil, errNotOnTape
	}
	res := kept.response(address)
	page, err := s.reader.Read(res, c.size, c.page > 0)
	if err == nil && page.Partial != "" && !kept.Partial {
		err = errNotOnTape // The service would have been asked for a better one.
	}
	return page, res, err
}

func (p keptPage) response(address *url.URL) *fetch.Response {
	return &fetch.Response{Status: p.Status, Header: p.Header, Body: []byte(p.Body), Asked: address, URL: address}
}

// deflaters are shared because each holds about a megabyte of tables.
var deflaters = sync.Pool{New: func() any {
	w, _ := flate.NewWriter(nil, flate.BestSpeed) // It fails only for a level that does not exist.
	return w
}}

func (t *tape) pack() ([]byte, error) {
	var packed bytes.Buffer
	w := deflaters.Get().(*flate.Writer)
	defer deflaters.Put(w)
	w.Reset(&packed)
	err := errors.Join(json.NewEncoder(w).Encode(t), w.Close())
	return packed.Bytes(), err
}

// unpack returns a tape to play. It is empty if nothing was kept.
func unpack(packed []byte) *tape {
	t := &tape{playing: true}
	if json.NewDecoder(flate.NewReader(bytes.NewReader(packed))).Decode(t) != nil {
		t.Pages = nil
	}
	return t
}
