package pagefile

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
)

// mostGuesses bounds the requests spent on looking for one side file.
const mostGuesses = 3

var (
	databaseName = regexp.MustCompile(`(?i)\.(db3?|s3db|sqlite3?|gpkg|mbtiles)$`)
	fileKey      = regexp.MustCompile(`(?i)^(f|db|database|file|file_?name|file_?path|name|path|key|object)$`)
)

// A guess is an address at which a side file may lie. If it is sure, a 404 there means that there is none.
type guess struct {
	address *url.URL
	sure    bool
}

// guessesAt adds a suffix to each part of an address that may be the file's name.
func guessesAt(u *url.URL, suffix string) []guess {
	inPath := *u
	inPath.Path, inPath.RawPath = u.Path+suffix, u.EscapedPath()+suffix
	var named, keyed []guess
	if u.RawQuery == "" || databaseName.MatchString(u.Path) {
		named = append(named, guess{&inPath, true})
	}
	// The query is edited as text, since a signature may cover its order and spelling.
	pairs := strings.Split(u.RawQuery, "&")
	for i, pair := range pairs {
		key, value, _ := strings.Cut(pair, "=")
		inQuery := *u
		inQuery.RawQuery = strings.Join(slices.Concat(pairs[:i], []string{pair + suffix}, pairs[i+1:]), "&")
		switch plain, _ := url.QueryUnescape(pair); {
		case strings.Contains(strings.ToLower(key), "disposition"): // It names only the copy that a browser saves.
		case databaseName.MatchString(plain):
			named = append(named, guess{&inQuery, true})
		case fileKey.MatchString(key) && value != "":
			keyed = append(keyed, guess{&inQuery, false})
		}
	}
	if len(named) > 0 {
		return named
	}
	return append(keyed, guess{&inPath, false})
}

// Beside returns the first n bytes of the file whose name is this one's and a suffix, if they start with one of
// the magic numbers. They are nil if there is no such file, and known is false if the server does not say.
// The name may be in the address's path or query, or in those of the address that it redirects to.
func (r *Remote) Beside(ctx context.Context, suffix string, n int, magics ...string) (head []byte, known bool, err error) {
	guesses := guessesAt(r.given, suffix)
	if r.current.Path != r.given.Path {
		guesses = append(guesses, guessesAt(r.current, suffix)...)
	}
	for _, g := range guesses[:min(len(guesses), mostGuesses)] {
		if err := r.meter.Spend(ctx); err != nil {
			return nil, false, err
		}
		part, err := r.get(ctx, g.address, 0, n)
		if err == nil && slices.ContainsFunc(magics, func(magic string) bool { return bytes.HasPrefix(part.Data, []byte(magic)) }) {
			return part.Data, true, nil
		}
		// Other content is an error page, or the database itself from a server that ignores the suffix.
		empty := errors.Is(err, io.EOF) || err == nil && len(bytes.Trim(part.Data, "\x00")) == 0
		known = known || g.sure && (empty || status(err) == http.StatusNotFound || status(err) == http.StatusGone)
	}
	return nil, known, ctx.Err()
}
