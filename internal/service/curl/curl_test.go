package curl

import (
	"net/http"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/nearcount/nearcount/internal/fault"
)

func TestEachBrowsersFormIsRead(t *testing.T) {
	want := &Request{
		Method: http.MethodPost, URL: "http://127.0.0.1/find?at[0]=48.2%2C16.37&n=5",
		Header: http.Header{"Cookie": {"a=1; b=2"}, "X-Site": {`"main"`}}, Body: `{"q":"l'été & $x\n!"}`,
	}
	for name, text := range map[string]string{
		"Chrome, bash": `curl 'http://127.0.0.1/find?at\[0\]=48.2%2C16.37&n=5' \
  -H 'x-site: "main"' \
  -H 'x-blank;' \
  -b 'a=1; b=2' \
  --data-raw $'{"q":"l\'été & $x\\n\u0021"}'`,
		"Chrome, cmd": `curl ^"http://127.0.0.1/find?at^\[0^\]=48.2^%^2C16.37^&n=5^" ^
  -H ^"x-site: ^\^"main^\^"^" ^
  -b ^"a=1; b=2^" ^
  --data-raw ^"^{^\^"q^\^":^\^"l'^ét^é ^& ^$x^\^\n^!^\^"^}^"`,
		"Firefox, POSIX": `curl 'http://127.0.0.1/find?at[0]=48.2%2C16.37&n=5' --globoff --compressed -X POST ` +
			`-H 'X-Site: "main"' -H 'Cookie: a=1; b=2' --data-raw $'{"q":"l\'\xe9t\xe9 & $x\\n\041"}'`,
		"Firefox, POSIX with carets": `curl 'http://127.0.0.1/find?at[0]=48.2%2C16.37^&n=5' ` +
			`-H 'X-Site: "main"' -H 'Cookie: a=1; b=2' --data-raw $'{"q":"l\'\xe9t\xe9 ^& $x\\n\041"}'`,
		"Firefox, Windows": `curl.exe ^"http://127.0.0.1/find?at^[0^]=48.2^%^2C16.37^&n=5^" ^
  -X POST ^
  -H ^"X-Site: \"main\"^" ^
  -H ^"Cookie: a=1; b=2^" ^
  --data-raw ^"{\"q\":\"l'été & \$x\\n^!\"}^"`,
		"older, cmd": `curl "http://127.0.0.1/find?at[0]=48.2"%"2C16.37&n=5" -H "X-Site: ""main""" -H "Cookie: a=1; b=2" ` +
			`--data-raw "{""q"":""l'été & $x\\n!""}"`,
		"Safari": `curl 'http://127.0.0.1/find?at\[0\]=48.2%2C16.37&n=5' \
-X 'POST' \
-H 'X-Site: "main"' \
-H 'Cookie: a=1; b=2' \
--data-binary $'{"q":"l\'\xe9t\xe9 & $x\\n!"}'`,
		"typed": `$ curl -sSL -XPOST -b'a=1; b=2' -H "X-Site: \"main\"" -o out.json \  
  -d "{\"q\":\"l'été & \$x\\n!\"}" --url 'http://127.0.0.1/find?at[0]=48.2%2C16.37&n=5#map' | jq .`,
	} {
		for _, saved := range []string{text, "\n" + strings.ReplaceAll(text, "\n", "\r\n") + "\r\n"} {
			if got, err := Parse(saved); err != nil || !reflect.DeepEqual(got, want) {
				t.Errorf("%s: got %+v, %v", name, got, err)
			}
		}
	}
}

func TestOptionsThatShapeTheRequest(t *testing.T) {
	login := http.Header{"Authorization": {"Basic bWU6cHc="}}
	for text, want := range map[string]Request{
		"http://127.0.0.1/?a=1&b=2":                              {"GET", "http://127.0.0.1/?a=1&b=2", http.Header{}, ""},
		"curl -G 127.0.0.1/s -d a=1 --data-urlencode 'q=a b&c'":  {"GET", "http://127.0.0.1/s?a=1&q=a+b%26c", http.Header{}, ""},
		"curl 127.0.0.1 -F a=1 -F b=2":                           {"POST", "http://127.0.0.1", http.Header{}, "a=1&b=2"},
		"curl 127.0.0.1 -u me:pw":                                {"GET", "http://127.0.0.1", login, ""},
		"curl http://me:pw@127.0.0.1/":                           {"GET", "http://127.0.0.1/", login, ""},
		`curl 127.0.0.1 -H "Key: $SHOP_KEY"`:                     {"GET", "http://127.0.0.1", http.Header{"Key": {"${SHOP_KEY}"}}, ""},
		"curl 127.0.0.1 --json '[1]'":                            {"POST", "http://127.0.0.1", http.Header{"Content-Type": {"application/json"}}, "[1]"},
		"curl ^\"http://127.0.0.1^\" --data-raw ^\"a^\n\nb\t^\"": {"POST", "http://127.0.0.1", http.Header{}, "a\nb\t"},
	} {
		if got, err := Parse(text); err != nil || !reflect.DeepEqual(*got, want) {
			t.Errorf("%s: got %+v, %v", text, got, err)
		}
	}
}

func TestMistakesAreNamedWithoutQuotingAValue(t *testing.T) {
	for text, want := range map[string]string{
		"":                                                   "no curl command",
		`fetch("http://127.0.0.1/?key=s3cret")`:              "another kind of copy",
		"curl 'http://127.0.0.1/?key=s3cret":                 "line 1 has a quote",
		`curl "http://127.0.0.1/?key=s3cret`:                 "quote that is not closed",
		"curl 'http://127.0.0.1/' ;\ncurl 's3cret'":          "2 curl commands",
		"curl http://127.0.0.1/?a=s3cret&b=2 -H 'a'":         "put the address in quotes",
		"curl -H 'Key: s3cret'":                              "names 0 addresses",
		"curl 'ftp://s3cret/'":                               "http:// or https://",
		"curl '127.0.0.1' -H":                                "ends before the value of --header",
		"curl '127.0.0.1' -d @s3cret":                        "names a file",
		"curl '127.0.0.1' --pass=s3cret":                     `option "pass"`,
		"curl '127.0.0.1' -x s3cret":                         `option "proxy"`,
		"curl '127.0.0.1'; " + strings.Repeat("(", 200_000):  "brackets and keywords",
		"curl '127.0.0.1'; " + strings.Repeat("if ", 80_000): "brackets and keywords",
		"curl '127.0.0.1' -X DELETE":                         "neither GET nor POST",
		"curl '127.0.0.1' -X OPTIONS":                        "preflight",
		`curl '127.0.0.1' -H "Key: $(cat s3cret)"`:           "none is run",
		"curl '" + strings.Repeat("x", MaxBytes):             "longer than 256 KiB",
	} {
		if _, err := Parse(text); !fault.IsInput(err) || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("%.60s: got %v, want %s", text, err, want)
		}
	}
}

func TestAnyBodySurvivesEitherQuoting(t *testing.T) {
	special := regexp.MustCompile(`[^\w\s]`)
	quotings := []func(string) string{
		func(s string) string {
			return "$'" + strings.NewReplacer(`\`, `\\`, "'", `\'`, "\n", `\n`).Replace(s) + "'"
		},
		func(s string) string {
			s = special.ReplaceAllString(strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(s), "^$0")
			return `^"` + strings.ReplaceAll(s, "\n", "^\n\n") + `^"`
		},
	}
	bodies := rapid.StringOfN(rapid.RuneFrom([]rune("an1 \n\\\"'`$%&{}[]<>!é東")), 1, 30, -1)
	for seed := range 300 {
		body := bodies.Example(seed)
		for _, quote := range quotings {
			text := "curl " + quote("http://127.0.0.1/") + " --data-raw " + quote(body)
			if got, err := Parse(text); err != nil || got.Body != body {
				t.Fatalf("%s: got %+v, %v", text, got, err)
			}
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(`curl 'http://127.0.0.1/?a=1' -H "k: $K" --data-raw $'a\u0021' | jq`)
	f.Add("curl ^\"http://127.0.0.1/^\" ^\n -sXPOST -d ^\"^\\^\"^\"")
	f.Fuzz(func(t *testing.T, text string) {
		r, err := Parse(text)
		if err != nil && !fault.IsInput(err) || err == nil && r.Method != http.MethodGet && r.Method != http.MethodPost {
			t.Fatalf("%+v, %v", r, err)
		}
	})
}
