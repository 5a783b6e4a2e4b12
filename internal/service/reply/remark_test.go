package reply

import (
	"strings"
	"testing"
)

func beside(members string) string { return `{"stores": [], ` + members + "}" }

func TestAnEmptyListBesideAFailureIsNoAnswer(t *testing.T) {
	for _, members := range []string{
		`"remark": "runtime error: Query timed out after 26 seconds"`,
		`"anything": "upstream timeout"`,
		`"meta": {"warnings": [{"code": "SearchTimeout"}]}`,
		`"meta": {"error": "E17"}`,
		`"data": {"success": false}`,
		`"message": "No stores found: the database is unavailable"`,
		`"message": "Something went wrong"`,
		`"note": "Daily limit reached"`,
		`"quotaExceeded": true`,
		`"hasError": true`,
		`"code": 503`,
		`"info": "Too many results: zoom in"`,
		`"meldung": "Zeitüberschreitung"`,
	} {
		for _, rules := range [][]Rule{nil, {{Missing: "stores", Means: Empty}}} {
			if page, err := read(200, beside(members), rules...); err == nil {
				t.Errorf("%s: got %+v", members, page)
			}
		}
	}
}

func TestAnEmptyListBesideHarmlessWordsIsAnAnswer(t *testing.T) {
	for _, members := range []string{
		`"message": "No stores found. Please try again with a larger radius."`,
		`"message": "Error: no results"`,
		`"message": "Failed to find any stores within the maximum allowed distance"`,
		`"meta": {"error": "NO_ERROR", "errorCode": 0, "message": "Completed without errors"}`,
		`"notice": "Free plan: 1000 requests per day, rate limit 5 a second"`,
		`"timeout": 30, "timed_out": false, "captchaEnabled": true, "code": 404`,
		`"params": "q=x&timeout=5", "query": "blocked drains", "columns": ["id", "error"]`,
		`"labels": {"failure": "The search timed out"}, "footer": "Seen an error? Write to us"`,
	} {
		if page, err := read(200, beside(members)); err != nil || page.Partial != "" {
			t.Errorf("%s: got %+v, %v", members, page, err)
		}
	}
}

func TestRecordsBesideATimeOutArePartial(t *testing.T) {
	for members, partial := range map[string]bool{
		`"remark": "Query timed out"`: true, `"meta": {"timedOut": true}`: true, `"warnings": ["Results may be incomplete"]`: true,
		`"note": "Requests have a timeout of 30 s"`: false, `"message": "1 of 1"`: false,
	} {
		page, err := read(200, `{"stores": [{"id": 1, "at": [1, 2], "status": "timed out"}], `+members+"}")
		if err != nil || len(page.Entries) != 1 || (page.Partial != "") != partial {
			t.Errorf("%s: got %+v, %v", members, page, err)
		}
	}
}

func TestOnly200And204MeanEmptyUnlessARuleNamesTheStatus(t *testing.T) {
	for status := 200; status < 209; status++ {
		for body, rule := range map[string]Rule{`{"stores": []}`: {Contains: "unmet"}, ``: {Body: []string{""}}} {
			rule.Means = Empty
			if _, err := read(status, body, rule); (err == nil) != (status == 200 || status == 204) {
				t.Errorf("HTTP %d with %q: got %v", status, body, err)
			}
		}
		if _, err := read(status, "", Rule{Status: []int{status}, Means: Empty}); err != nil {
			t.Errorf("HTTP %d: got %v", status, err)
		}
	}
}

func TestAnEmptyRuleCoversOnlyTheFailuresThatItNames(t *testing.T) {
	const unavailable = `{"message": "Service unavailable", "code": 503}`
	for _, c := range []struct {
		status int
		body   string
		rule   Rule
		empty  bool
	}{
		{400, `{"error": "E4"}`, Rule{Status: []int{400}}, true},
		{400, `{"error": "Daily quota exceeded"}`, Rule{Status: []int{400}}, false},
		{200, `{"error": "limit must be at most 50"}`, Rule{Path: "error"}, false},
		{200, `{"count": 0, "note": "timed out"}`, Rule{Path: "count", Equals: []string{"0"}}, false},
		{200, `{"note": "timed out"}`, Rule{Contains: "timed out"}, true},
		{200, unavailable, Rule{Body: []string{unavailable}}, true},
		{500, `{"status": 500, "error": "Internal Server Error"}`, Rule{Status: []int{500}}, true},
	} {
		c.rule.Means = Empty
		if _, err := read(c.status, c.body, c.rule); (err == nil) != c.empty {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}

func TestAnErrorRuleChangesNoAnswer(t *testing.T) {
	rule := Rule{Error: "E17", Means: Quota, Advice: "ring the desk"}
	for status, body := range map[int]string{200: `{"error": "E17"}`, 403: "E17"} {
		if _, err := read(status, body, rule); err == nil || !strings.Contains(err.Error(), "quota is spent") || !strings.HasSuffix(err.Error(), "ring the desk") {
			t.Errorf("got %v", err)
		}
	}
	if _, err := read(200, beside(`"page": "E17"`), rule); err != nil || rule.ShapesAnswers() {
		t.Errorf("got %v", err)
	}
}
