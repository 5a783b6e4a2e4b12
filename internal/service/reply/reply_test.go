package reply

import (
	"encoding/json"
	"math"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/service/fetch"
)

func read(status int, body string, rules ...Rule) (Page, error) {
	layout := &Layout{
		Results: "stores", ID: []Field{{Path: "id"}}, Point: Field{Path: "at"},
		Fields: map[string]Field{"price": {Path: "price", As: DecimalComma}}, Rules: rules,
	}
	res := &fetch.Response{Status: status, Header: http.Header{}, Body: []byte(body), URL: &url.URL{Host: "shop.example"}}
	return NewReader(layout, nil).Read(res, 20, false)
}

func TestAFailureIsNeverAnEmptyPage(t *testing.T) {
	for body, want := range map[string]string{
		``:                         "no body",
		`{}`:                       `no list at "stores"`,
		`""`:                       "no list",
		`null`:                     "no list",
		`{"stores": "none"}`:       "no list",
		`{"stores": [`:             "not complete JSON",
		`{"stores": []} trailing`:  "not complete JSON",
		`<html>Checking...</html>`: "a web page",

		`{"error": {"code": 7}}`:                       "sent an error",
		`{"stores": null, "errors": ["down"]}`:         "sent an error",
		`{"stores": [], "status": "OVER_QUERY_LIMIT"}`: "sent an error",
		`{"stores": [], "status": 503}`:                "sent an error",
		`{"stores": [], "success": false}`:             "sent an error",
	} {
		if _, err := read(200, body); err == nil || !strings.Contains(err.Error(), want) || fault.IsInput(err) {
			t.Errorf("%s: got %v, want %q", body, err, want)
		}
	}
	if _, err := read(404, `{"stores": []}`); err == nil {
		t.Error("a 404 was taken for an answer")
	}
}

func TestWaysOfSayingNothingHere(t *testing.T) {
	for _, c := range []struct {
		status int
		body   string
		rule   Rule
	}{
		{200, `{"stores": [], "errors": [], "error": null, "status": "ZERO_RESULTS"}`, Rule{}},
		{200, `{"stores": null}`, Rule{}},
		{204, ``, Rule{}},
		{200, "{\n}\n", Rule{Body: []string{"{}"}}},
		{200, ``, Rule{Body: []string{`""`, ""}}},
		{200, `{"status": {"message": "no result found", "value": 15}}`, Rule{Path: "status.value", Equals: []string{"15"}}},
		{200, `{"ok": true}`, Rule{Path: "ok", Missing: "stores"}},
		{404, `No stores`, Rule{Status: []int{404}, Contains: "No stores"}},
	} {
		var rules []Rule
		if c.rule.Path != "" || c.rule.Body != nil || c.rule.Status != nil {
			c.rule.Means = Empty
			rules = append(rules, c.rule)
		}
		if page, err := read(c.status, c.body, rules...); err != nil || len(page.Entries) > 0 || page.Partial != "" {
			t.Errorf("%q: got %+v, %v", c.body, page, err)
		}
	}
}

func TestAnEmptyRuleHidesNeitherRecordsNorFailures(t *testing.T) {
	page, err := read(200, `{"note": "none", "stores": [{"id": 1, "at": [1, 2]}]}`, Rule{Contains: "none", Means: Empty})
	if err != nil || len(page.Entries) != 1 {
		t.Errorf("got %+v, %v", page, err)
	}
	noList := Rule{Missing: "stores", Means: Empty}
	for body, status := range map[string]int{`{"sto`: 200, `{}`: 500, `{"error": "down"}`: 200} {
		if _, err := read(status, body, noList); err == nil {
			t.Errorf("HTTP %d with %s was taken for empty", status, body)
		}
	}
}

func TestMistakesInTheSourceFileAreNamed(t *testing.T) {
	thrice := func(record string) string { return `{"stores": [` + strings.Repeat(record+",", 2) + record + `]}` }
	for body, want := range map[string]string{
		`{"tags": [1], "data": {"shops": [{"id": 1}]}}`: "try `results: \"data.shops\"`",
		`[{"id": 1}]`:                         "try `results: \".\"`",
		thrice(`{"id": 1, "geo": [1, 2]}`):    "has a latitude and longitude where",
		thrice(`{"id": 1, "at": [49, -123]}`): "has a latitude and longitude where",
		thrice(`{"key": 1, "at": [1, 2]}`):    "has an id where",
	} {
		if _, err := read(200, body); !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", body, err, want)
		}
	}
	if _, err := read(200, thrice(`{"id": 1, "at": null}`)); err != nil {
		t.Errorf("blank coordinates were blamed on the file: %v", err)
	}
}

func TestLongIDsKeepTheirDigits(t *testing.T) {
	page, err := read(200, `{"stores": [{"id": 9007199254740993, "at": [1, 2]}]}`)
	if err != nil || page.Entries[0].ID != "9007199254740993" {
		t.Errorf("got %+v, %v", page, err)
	}
}

func TestLimitsOnNestingAndRecords(t *testing.T) {
	nested := func(depth int) string {
		return `{"stores": [], "s": "\"[[", "x": ` + strings.Repeat("[", depth-1) + strings.Repeat("]", depth-1) + "}"
	}
	if _, err := read(200, nested(MaxDepth)); err != nil {
		t.Error(err)
	}
	for body, want := range map[string]string{
		nested(MaxDepth + 1):                                      "nests more than 100",
		strings.Repeat("[", 1<<20):                                "nests more than 100",
		`{"stores": [` + strings.Repeat("0,", MaxRecords) + "0]}": "more than 100000 records",
	} {
		if _, err := read(200, body); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(`{"stores": [{"id": 1, "at": "48,2; 16,37", "price": "1.234,5"}, {"id": "b", "at": [{"lat": 1, "lon": 2}, "POINT(1 2)"]}]}`)
	f.Add(`{"stores": null, "status": "ok"}`)
	f.Add("<b>Notice</b>: x in /a.php on line 3\n" + `{"stores": "{\"id\": 1, \"at\": [1, 2]}"}<!-- -->`)
	f.Add(`<?xml version="1.0"?><a><stores id="1" at="1,2"><![CDATA[x]]></stores></a>`)
	f.Add(`{"html": "<tr id=1><td>1,2", "message": "No stores found"}`)
	id, at := []Field{{Path: "id"}}, Field{Path: "at"}
	layouts := []*Layout{
		{Results: "stores", ID: id, Point: at, Fields: map[string]Field{"price": {Path: "price", As: DecimalComma}}},
		{XML: true, Results: "a.stores", ID: id, Point: at, Fields: map[string]Field{"name": {Path: "@this", Select: "b"}}},
		{HTML: true, Within: "html", Results: "tr", Point: Field{Path: "td"}, Rules: []Rule{{Select: "p", Means: Failure}}},
	}
	f.Fuzz(func(t *testing.T, body string) {
		res := &fetch.Response{Status: 200, Header: http.Header{}, Body: []byte(body), URL: &url.URL{}}
		data, _, isData := AsJSON(string(res.Text()))
		if isData && !json.Valid([]byte(data)) {
			t.Errorf("%q is read as %q, which is not JSON", body, data)
		}
		for _, layout := range layouts {
			page, err := NewReader(layout, nil).Read(res, 20, false)
			if err == nil && !isData {
				t.Errorf("accepted %q, which is neither JSON nor XML", body)
			}
			for _, entry := range page.Entries {
				for _, p := range entry.Places {
					if !(math.Abs(p.Lat()) <= 90 && math.Abs(p.Lon()) <= 180) {
						t.Errorf("read the point %v", p)
					}
				}
				if _, err := json.Marshal(entry.Fields); err != nil {
					t.Error(err)
				}
			}
		}
	})
}
