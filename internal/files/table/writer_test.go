package table

import (
	"encoding/json"
	"errors"
	"math"
	"strings"
	"testing"
)

func TestWriter(t *testing.T) {
	mixed := []any{`x,"<y>"`, 1e6, nil, []byte{0xff}, json.RawMessage("[1,\n2]"), Absent{}}
	risky := []any{"=1+1", " @SUM(A1)", "-5", "-1,5", "-2+3", math.Inf(-1)}
	for _, c := range []struct {
		format  Format
		options WriterOptions
		cells   []any
		want    string
	}{
		{CSV, WriterOptions{}, mixed, "+a,b,c,d,e,f\n\"x,\"\"<y>\"\"\",1000000,,ff,\"[1,\n2]\",\n"},
		{JSONLines, WriterOptions{}, mixed, `{"+a":"x,\"<y>\"","b":1000000,"c":null,"d":"ff","e":[1,2]}` + "\n"},
		{TSV, WriterOptions{}, risky, "+a\tb\tc\td\te\tf\n=1+1\t\" @SUM(A1)\"\t-5\t-1,5\t-2+3\t-Inf\n"},
		{CSV, WriterOptions{SpreadsheetSafe: true, Delimiter: ';'}, risky, "\ufeff'+a;b;c;d;e;f\n'=1+1;' @SUM(A1);-5;-1,5;'-2+3;'-Inf\n"},
	} {
		var out strings.Builder
		w := NewWriter(&out, c.format, []string{"+a", "b", "c", "d", "e", "f"}, c.options)
		if err := errors.Join(w.Write(c.cells), w.Flush()); err != nil || out.String() != c.want {
			t.Errorf("got %q, %v, want %q", out.String(), err, c.want)
		}
	}
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, errors.ErrUnsupported }

func TestWriterReportsFailure(t *testing.T) {
	if err := NewWriter(fullDisk{}, CSV, []string{"a"}, WriterOptions{}).Flush(); !errors.Is(err, errors.ErrUnsupported) {
		t.Errorf("got %v", err)
	}
}

func TestFormatOf(t *testing.T) {
	for path, want := range map[string]Format{"a.CSV": CSV, "a.tab": TSV, "a.ndjson.gz": JSONLines, "a.txt": "", "": ""} {
		if got := FormatOf(path, ""); got != want {
			t.Errorf("%s: got %q", path, got)
		}
	}
}
