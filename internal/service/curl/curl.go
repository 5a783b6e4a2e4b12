// Package curl reads the command that a browser's "Copy as cURL" gives. It runs
// nothing and opens no file, and its errors never quote a value, which may be a key.
package curl

import (
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/nearcount/nearcount/internal/fault"
)

// MaxBytes is the longest command that is read. A source file can be no longer.
const MaxBytes = 256 << 10

// A Request is what a command would send.
type Request struct {
	Method, URL string
	Header      http.Header
	Body        string
}

var (
	bareURL   = regexp.MustCompile(`^https?://\S+$`)
	otherCopy = regexp.MustCompile(`^(await )?fetch\(|Invoke-(WebRequest|RestMethod) |^\{\s*"log"`)
	// Only cmd ends a line in a caret, or puts one before a quote. Its older form is known by having no quote of bash's.
	cmdMarks  = regexp.MustCompile(`(?m)\s\^"|\s\^\s*$`)
	bashMarks = regexp.MustCompile(`(?m)\s\$?'|\\\s*$|\$\{?[A-Z_]+\b|\\\$`)
	// Chrome puts a backslash before what curl would take for a range of addresses.
	globEscapes = strings.NewReplacer(`\[`, "[", `\]`, "]", `\{`, "{", `\}`, "}")
	// Some versions of Firefox escape for cmd even in their POSIX form.
	strayCarets = strings.NewReplacer("^&", "&", "^|", "|")
)

// Parse reads one curl command, quoted for bash or for cmd, or else a bare URL.
func Parse(text string) (*Request, error) {
	words, err := split(strings.TrimSpace(strings.ReplaceAll(text, "\r\n", "\n")))
	if err != nil {
		return nil, fault.Input(err)
	}
	c := command{header: http.Header{}}
	if err := c.read(words); err != nil {
		return nil, fault.Input(err)
	}
	request, err := c.request()
	return request, fault.Input(err)
}

// split returns the words that follow "curl".
func split(text string) ([]string, error) {
	text = strings.TrimPrefix(text, "$ ")
	commands, err := [][]string(nil), error(nil)
	switch {
	case len(text) > MaxBytes:
		return nil, fmt.Errorf("it is longer than %d KiB", MaxBytes>>10)
	case bareURL.MatchString(text):
		return []string{text}, nil
	case otherCopy.MatchString(text):
		return nil, errors.New(`it is another kind of copy: in the browser, choose "Copy as cURL"`)
	case cmdMarks.MatchString(text) || !bashMarks.MatchString(text):
		commands, err = splitCmd(text)
	default:
		commands, err = splitBash(text)
	}
	commands = slices.DeleteFunc(commands, func(words []string) bool {
		return len(words) == 0 || strings.TrimSuffix(strings.ToLower(words[0]), ".exe") != "curl"
	})
	switch {
	case err != nil:
		return nil, err
	case len(commands) == 0:
		return nil, errors.New(`it holds no curl command: in the browser's Network tab, right-click the search and choose "Copy as cURL"`)
	case len(commands) > 1:
		return nil, fmt.Errorf("it holds %d curl commands: copy only the request whose reply lists the places", len(commands))
	}
	return commands[0][1:], nil
}

// A command is the options read so far.
type command struct {
	method     string
	urls, data []string
	header     http.Header
	// dataInQuery is curl's --get.
	dataInQuery bool
}

// longNames has the short options that take a value.
var longNames = map[byte]string{
	'X': "request", 'H': "header", 'd': "data", 'F': "form", 'b': "cookie", 'u': "user", 'A': "user-agent", 'e': "referer",
	'o': "output", 'm': "max-time", 'w': "write-out", 'c': "cookie-jar", 'D': "dump-header",
	'x': "proxy", 'K': "config", 'T': "upload-file", 'E': "cert",
}

// These options do not change what is asked. Those in the second list take a value.
var (
	idleSwitches = strings.Fields(`compressed globoff insecure location silent show-error verbose include fail no-buffer
		path-as-is http1.0 http1.1 http2 http3 ipv4 ipv6 no-progress-meter basic`)
	idleOptions = strings.Fields("output max-time connect-timeout write-out cookie-jar dump-header retry max-redirs user-agent")
)

const idleLetters = "gkLsSvifN46"

func (c *command) read(words []string) error {
	for len(words) > 0 {
		word := words[0]
		words = words[1:]
		name, isLong := strings.CutPrefix(word, "--")
		switch {
		case !strings.HasPrefix(word, "-"):
			c.urls = append(c.urls, word)
			continue
		case isLong && (name == "get" || slices.Contains(idleSwitches, name)):
			c.dataInQuery = c.dataInQuery || name == "get"
			continue
		case !isLong:
			rest := strings.TrimLeft(word[1:], idleLetters+"G")
			c.dataInQuery = c.dataInQuery || strings.Contains(strings.TrimSuffix(word, rest), "G")
			if rest == "" {
				continue
			}
			name = cmp.Or(longNames[rest[0]], rest[:1])
			if len(rest) > 1 {
				words = slices.Insert(words, 0, rest[1:])
			}
		}
		set := c.option(name)
		switch {
		case set == nil:
			return fmt.Errorf("a source file has nothing like curl's option %q: take it out", optionName.FindString(name))
		case len(words) == 0:
			return fmt.Errorf("it ends before the value of --%s: copy it again, whole", name)
		}
		if err := set(words[0]); err != nil {
			return fmt.Errorf("--%s %w", name, err)
		}
		words = words[1:]
	}
	return nil
}

var (
	optionName  = regexp.MustCompile(`^[A-Za-z0-9-]{0,24}`)
	errFromFile = errors.New("names a file, which is not read: put the file's text in its place")
)

// option returns what takes an option's value, or nil if the option is unknown.
func (c *command) option(name string) func(string) error {
	if slices.Contains(idleOptions, name) {
		return func(string) error { return nil }
	}
	header := func(name string, write func(string) string) func(string) error {
		return func(value string) error { return c.addHeader(name + ": " + write(value)) }
	}
	switch name {
	case "url":
		return func(value string) error { c.urls = append(c.urls, value); return nil }
	case "request":
		return func(value string) error { c.method = strings.ToUpper(value); return nil }
	case "header":
		return c.addHeader
	case "cookie", "referer":
		return header(name, strings.TrimSpace)
	case "user":
		return header("Authorization", basic)
	case "oauth2-bearer":
		return header("Authorization", func(token string) string { return "Bearer " + token })
	case "data", "data-ascii", "data-binary", "data-raw", "json", "data-urlencode", "form", "form-string":
		return func(value string) error { return c.addData(name, value) }
	}
	return nil
}

func basic(login string) string { return "Basic " + base64.StdEncoding.EncodeToString([]byte(login)) }

func (c *command) addHeader(line string) error {
	if strings.HasPrefix(line, "@") {
		return errFromFile
	}
	// A name with no value, or one of HTTP/2's such as :path, sends nothing that matters.
	name, value, _ := strings.Cut(line, ":")
	if name, value = strings.TrimSpace(name), strings.TrimSpace(value); name != "" && value != "" {
		c.header.Add(name, value)
	}
	return nil
}

func (c *command) addData(option, value string) error {
	name, content, named := strings.Cut(value, "=")
	switch {
	case option != "data-raw" && strings.HasPrefix(value, "@"), option == "form" && strings.IndexAny(content, "@<") == 0:
		return errFromFile
	case option == "json":
		c.header.Set("Content-Type", "application/json")
	case option == "data-urlencode" && !named:
		value = url.QueryEscape(value)
	case option == "data-urlencode", option == "form", option == "form-string":
		value = strings.TrimPrefix(name+"="+url.QueryEscape(content), "=")
	}
	c.data = append(c.data, value)
	return nil
}

func (c *command) request() (*Request, error) {
	if len(c.urls) != 1 {
		return nil, fmt.Errorf("it names %d addresses and not one: copy it again, whole and with its quotes", len(c.urls))
	}
	r := &Request{Header: c.header, Body: strings.Join(c.data, "&")}
	r.URL, _, _ = strings.Cut(strayCarets.Replace(globEscapes.Replace(c.urls[0])), "#")
	if !strings.Contains(r.URL, "://") {
		r.URL = "http://" + r.URL
	}
	if c.dataInQuery && r.Body != "" {
		separator := "?"
		if strings.Contains(r.URL, "?") {
			separator = "&"
		}
		r.URL, r.Body = r.URL+separator+r.Body, ""
	}
	if strings.Count(r.Body, "^&") == strings.Count(r.Body, "&") {
		r.Body = strayCarets.Replace(r.Body)
	}
	r.Method = cmp.Or(c.method, http.MethodGet)
	if r.Body != "" {
		r.Method = cmp.Or(c.method, http.MethodPost)
	}

	u, err := url.Parse(r.URL)
	switch {
	case err != nil || u.Hostname() == "" || u.Scheme != "http" && u.Scheme != "https":
		return nil, errors.New("its address is not a valid one that starts with http:// or https://")
	case r.Method == http.MethodOptions:
		return nil, errors.New("it is the browser's preflight (OPTIONS): copy the request that follows it, whose reply lists the places")
	case r.Method != http.MethodGet && r.Method != http.MethodPost:
		return nil, errors.New("its method is neither GET nor POST, and no other is sent, since it might change the site's data")
	}
	if u.User != nil {
		password, _ := u.User.Password()
		r.Header.Set("Authorization", basic(u.User.Username()+":"+password))
		u.User = nil
		r.URL = u.String()
	}
	return r, nil
}
