package fetch

import (
	"math/rand/v2"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"
)

func TestRobotsFollowsRFC9309(t *testing.T) {
	const all = "User-agent: *\n"
	for _, c := range []struct{ text, allowed, forbidden string }{
		{all + "Allow: /$\nDisallow: /", "/ /robots.txt", "/near /?a=1"},
		{all + "Disallow: *", "", "/ /near"},
		{all + "Disallow: /läden/", "/laden/", "/l%C3%A4den/x /l%c3%a4den/ /läden/"},
		{all + "Disallow: /%7Eshop/\nDisallow: /~mall", "", "/~shop/x /%7eshop/ /%7Emall"},
		{all + "Disallow: /a%2Fb\nDisallow: /c/d", "/a/b /c%2Fd", "/a%2fb /%63/d"},
		{all + "Disallow: /x-%2A\nDisallow: /y-%24\nDisallow: /z$z", "/x-a /y- /z", "/x-* /y-$ /z$z"},
		{all + "Disallow: /go?to=https://a\nDisallow: /*at=1%2C2", "/go", "/go?to=https%3A%2F%2Fa /go?to=https://a /n?at=1,2"},
		{all + "Allow: /*.json\nDisallow: /api/stores/", "/a.json", "/api/stores/near.json"},
		{all + "Disallow: /search/*?", "/search/near /search", "/search/near?a=1 /search/?"},
		{all + "Disallow: /near\nAllow: /near\nAllow: /far\nDisallow: /far", "/near /far", ""},
		{all + "Disallow: /*.php$", "/a.php?x /a.php5 /aXphp", "/a.php /a.php/b.php"},
		{all + "Disallow: /Near\nDisallow: /two words # why", "/near /two", "/Near /two%20words"},
		{all + "Disallow: /a/\nDisallow: //b", "/a/../c /b", "/c/../a/x /./a/ /../a/ /a/x/.. //b"},
		{"User-agent: near\nAllow: /\n\n" + all + "Disallow: /", "", "/near"},
		{"User-agent: nearcount-news\nUser-agent: nearcount2\nDisallow: /", "/near", ""},
		{"User-agent: nearcount\nCrawl-delay: 1\nSitemap: /s\n\nUser-agent: other\nDisallow: /", "", "/near"},
		{"User-agent: nearcount\nDisallow: /a\n" + all + "Disallow: /b\nUSER-AGENT : NearCount\nDisallow: /c", "/b", "/a /c"},
		{all + "Disallow: /a\nUser-agent: other\nDisallow: /b\n" + all + "Disallow: /c", "/b", "/a /c"},
		{all + "Disallow: /\nUser-agent: nearcount", "/near", ""},
		{"Disallow: /\n" + all + "Disallow", "/near", ""},
	} {
		rules := parseRobots(c.text)
		for want, paths := range map[bool]string{true: c.allowed, false: c.forbidden} {
			for path := range strings.FieldsSeq(paths) {
				if to, err := url.Parse("http://shop.example" + path); err != nil || rules.allows(to) != want {
					t.Errorf("%q, %s: want %v (%v)", c.text, path, want, err)
				}
			}
		}
	}
}

func TestACrawlDelayIsForTheAgentsAboveIt(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"User-agent: *\nUser-agent: a\nDisallow: /x\nCrawl-delay: 2":               2 * time.Second,
		"User-agent: *\nCrawl-delay: 0.5\nUser-agent: a\nCrawl-delay: 3600":        time.Second / 2,
		"User-agent: a\nCrawl-delay: 3600\nUser-agent: *\nDisallow: /x":            0,
		"User-agent: *\nCrawl-delay: 9\nAllow: /\nUser-agent: nearcount\nAllow: /": 0,
		"User-agent: *\nCrawl-delay: NaN\nCrawl-delay: -1":                         0,
	} {
		if got := parseRobots(text).delay; got != want {
			t.Errorf("%q: got %v, want %v", text, got, want)
		}
	}
}

func TestAPatternMatchesAsItsRegularExpression(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	word := func(letters string) string {
		text := []byte{'/'}
		for range random.IntN(7) {
			text = append(text, letters[random.IntN(len(letters))])
		}
		return string(text)
	}
	for range 5000 {
		pattern, target := word("ab/**")+[]string{"", "$"}[random.IntN(2)], word("ab/")
		var rules robotRules
		rules.add(pattern, false)
		if want := regexp.MustCompile("^" + strings.ReplaceAll(pattern, "*", ".*")).MatchString(target); rules.rules[0].matches(target) != want {
			t.Fatalf("%s on %s: want %v", pattern, target, want)
		}
	}
}

func FuzzParseRobots(f *testing.F) {
	f.Add("User-agent: *\nDisallow: /a*b%2f$\nCrawl-delay: 2", "/a/../%7e?b")
	f.Fuzz(func(t *testing.T, text, path string) {
		rules := parseRobots(text)
		if once := canonical(path); rules.delay < 0 || canonical(once) != once {
			t.Errorf("the delay is %v, and the path %q", rules.delay, once)
		}
		// A further Disallow for everyone can never allow more.
		stricter := parseRobots(text + "\nDisallow: /a")
		if to, err := url.Parse(path); err == nil && stricter.allows(to) && !rules.allows(to) {
			t.Errorf("%s became allowed", path)
		}
	})
}
