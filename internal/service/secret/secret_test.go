package secret

import (
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"html"
	"io"
	"net/url"
	"strings"
	"testing"
)

func spell(key string) map[string]string {
	quoted, _ := json.Marshal(key)
	inJSON := string(quoted[1 : len(quoted)-1])
	return map[string]string{
		"plain": key, "query": url.QueryEscape(key), "path": url.PathEscape(key),
		"twice": url.QueryEscape(url.QueryEscape(key)), "json": inJSON, "php": strings.ReplaceAll(inJSON, "/", `\/`),
		"html": html.EscapeString(key), "base64": base64.RawStdEncoding.EncodeToString([]byte(key)),
	}
}

func TestHidesEverySpelling(t *testing.T) {
	for _, key := range []string{"plainKey123", "sk/live+9=a b&c", `pa"ss<wörd>\1`} {
		for name, spelling := range spell(key) {
			if got := New(key).HideInData("(" + spelling + ")"); got != "("+Mask+")" {
				t.Errorf("%s of %q: got %s", name, key, got)
			}
		}
	}
	if got := New("abc/defgh").Hide("abc%2fdefgh"); got != Mask {
		t.Errorf("lower-case hex: got %s", got)
	}
}

func TestShortValuesAreHiddenOnlyInMessages(t *testing.T) {
	s := New("42", "")
	if data, message := s.HideInData("shop-42"), s.Hide("key 42"); data != "shop-42" || message != "key "+Mask {
		t.Errorf("got %q and %q", data, message)
	}
}

func TestAKeyThatHoldsAnotherIsHiddenWhole(t *testing.T) {
	if got := New("secret", "secret-and-more").Hide("secret-and-more"); got != Mask {
		t.Errorf("got %s", got)
	}
}

func TestErrorKeepsItsCause(t *testing.T) {
	err := New("hunter22").Error(fmt.Errorf("key hunter22: %w", io.EOF))
	if !errors.Is(err, io.EOF) || err.Error() != "key [hidden]: EOF" {
		t.Errorf("got %v", err)
	}
}

func FuzzHide(f *testing.F) {
	f.Add("sk/live+9=a")
	f.Fuzz(func(t *testing.T, key string) {
		if key = strings.ToValidUTF8(key, ""); len(key) < minInData || len(key) > 200 || strings.ContainsAny(key, "[]") || strings.Contains(Mask, key) {
			t.Skip()
		}
		for _, spelling := range []string{key, url.QueryEscape(key)} {
			if got := New(key).Hide(spelling); strings.Contains(got, spelling) {
				t.Errorf("%q is still in %q", spelling, got)
			}
		}
	})
}
