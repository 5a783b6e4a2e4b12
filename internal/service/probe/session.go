package probe

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/nearcount/nearcount/internal/service/draft"
	"github.com/nearcount/nearcount/internal/service/fetch"
	"github.com/nearcount/nearcount/internal/text/field"
)

const tokenValue = `([^"'\s<>]+)`

var (
	// Each finds the text that leads to a value, and the value: `"nonce":"ab12"` or `data-nonce="ab12"`, and `_token" value="ab12"`.
	assignedValue = regexp.MustCompile(`([\w-]{1,40}["']?\s{0,3}[:=]\s{0,3}["'])` + tokenValue)
	elementValue  = regexp.MustCompile(`([\w-]{1,40}["'](?:\s+(?:type|id|name)=["'][\w-]*["'])*\s+(?:value|content)=["'])` + tokenValue)
	tokenLabel    = regexp.MustCompile(`(?i)nonce|csrf|xsrf|token|security|form_?key`)
)

// findSession reads the page that sent the request, and reports whether it hands out all the request's tokens.
func (c *copyJob) findSession(ctx context.Context) bool {
	if c.pageRead {
		return false
	}
	c.pageRead = true
	c.spent++
	page, err := c.line.trial.Page(ctx, c.Page)
	if err != nil {
		return false
	}
	var takes []string
	for _, token := range c.Tokens() {
		if token.IsCookie() {
			continue
		}
		take, found := takeFor(token, page)
		if !found {
			return false
		}
		takes = append(takes, token.Placeholder()+": "+take)
	}
	if len(takes) == 0 && page.Header.Get("Set-Cookie") == "" {
		return false
	}
	c.session, err = parseNode(c.sessionText(takes))
	return err == nil
}

func (c *copyJob) sessionText(takes []string) string {
	text := "url: " + field.YAML(c.Page)
	if len(takes) > 0 {
		text += "\ntake: {" + strings.Join(takes, ", ") + "}"
	}
	return text
}

// takeFor returns the setting that finds a token in a page or its cookies. The page may have a new one
// by now, so a value of the same length under a like name will do.
func takeFor(token draft.Key, page *fetch.Response) (take string, found bool) {
	best, name := 0, field.Key(token.Placeholder())
	consider := func(label, value, setting string) {
		score := 0
		for i, holds := range []bool{
			len(value) == len(token.Value) && tokenLabel.MatchString(label), strings.Contains(field.Key(label), name), value == token.Value,
		} {
			if holds {
				score += 1 << i
			}
		}
		if score > best {
			best, take = score, setting
		}
	}
	text := string(page.Text())
	for _, m := range append(elementValue.FindAllStringSubmatchIndex(text, maxLabels), assignedValue.FindAllStringSubmatchIndex(text, maxLabels)...) {
		// A session takes the first match, and the file must not hold a key.
		if label := text[m[2]:m[3]]; (tokenLabel.MatchString(label) || text[m[4]:m[5]] == token.Value) && strings.Index(text, label) == m[2] && page.Quote(label) == label {
			consider(label, text[m[4]:m[5]], "{match: '"+strings.ReplaceAll(regexp.QuoteMeta(label)+tokenValue, "'", "''")+"'}")
		}
	}
	for _, cookie := range (&http.Response{Header: page.Header}).Cookies() {
		value, _ := url.PathUnescape(cookie.Value) // One that is not escaped as a script expects is no token.
		consider(cookie.Name, value, "{cookie: "+field.YAML(cookie.Name)+"}")
	}
	return take, best > 0
}

// maxLabels bounds the values of a page that are looked at.
const maxLabels = 20_000

// guessedTakes returns settings for the user to mend.
func (c *copyJob) guessedTakes() (takes []string) {
	for _, token := range c.Tokens() {
		if !token.IsCookie() {
			takes = append(takes, fmt.Sprintf(`%s: {match: 'TEXT BEFORE IT(\w+)'}`, token.Placeholder()))
		}
	}
	return takes
}

func (c *copyJob) sessionAdvice() string {
	advice := "`session: {" + strings.ReplaceAll(c.sessionText(c.guessedTakes()), "\n", ", ") + "}`"
	for _, token := range c.Tokens() {
		if token.IsCookie() {
			advice += ", and no Cookie header"
		} else {
			advice += fmt.Sprintf(", with {%s} for ${%s}", token.Placeholder(), token.Variable)
		}
	}
	return advice + "."
}

// linesWithSession returns the request as it would stand with a session.
func (c *copyJob) linesWithSession() []string {
	c.choices = draft.Choices{Tokens: draft.FreshTokens}
	c.session, _ = parseNode(c.sessionText(c.guessedTakes())) // Its names are made of letters and digits, and its address is quoted.
	c.redraft()
	return c.requestLines()
}

func (c *copyJob) requestLines() []string {
	keys := slices.DeleteFunc(slices.Clone(c.settings.changed), func(key string) bool { return !isRequestKey(key) })
	return append(c.comments(), c.settings.lines(keys...)...)
}
