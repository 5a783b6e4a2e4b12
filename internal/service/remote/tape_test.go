package remote

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/nearcount/nearcount/oracle"
)

func TestKeptReplyHasNoTokenAndIsReadWithNoSession(t *testing.T) {
	site, query := &guarded{searchesPerVisit: 1, refusal: 403}, oracle.PointAt(origin)
	rereader := open(t, withNonce+"keep_replies: true", site.ServeHTTP).Rereader()
	want, kept, err := rereader.SearchAndKeep(t.Context(), query)
	if err != nil {
		t.Fatal(err)
	}
	if text := fmt.Sprint(unpack(kept).Pages); !strings.Contains(text, "Germany") || strings.Contains(text, "ticket0") || strings.Contains(text, "crumb0") {
		t.Errorf("this is kept: %s", text)
	}
	got, ok := rereader.Reread(query, "", oracle.Answer{}, kept)
	if !ok || fmt.Sprint(got) != fmt.Sprint(want) || site.visits != 1 || site.answered+site.refused != 1 {
		t.Errorf("got %+v, want %+v, after %d visits", got, want, site.visits)
	}
}

func FuzzReread(f *testing.F) {
	service := open(f, near+places+"k: 2\nreplies: {contains: busy, means: retry}", always(`[{"id": 1, "lat": 50, "lon": 10}]`))
	rereader, query := service.Rereader(), oracle.PointAt(origin)
	answer, kept, err := rereader.SearchAndKeep(f.Context(), query)
	if err != nil {
		f.Fatal(err)
	}
	answer.Searched = query
	pages, _ := json.Marshal(unpack(kept))
	f.Add(rereader.Readings()[1].Description, pages)
	f.Fuzz(func(t *testing.T, description string, pages []byte) {
		var given tape
		_ = json.Unmarshal(pages, &given)
		kept, _ := given.pack()
		before := service.Requests()
		rereader.Reread(query, description, answer, kept)
		if service.Requests() != before {
			t.Error("reading again sent a request")
		}
	})
}
